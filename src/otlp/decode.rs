//! Reads the little of OTLP that tracehook needs: a collector's answer, and spans for `tracehook tail`.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use prost::Message;
use serde_json::Value as Json;

use super::Protocol;
use crate::attributes::{Attributes, Value};
use crate::signal::Signal;
use crate::tracing::span::{Event, Identity, Link, Span};
use crate::waterfall::Row;

/// Declares protobuf messages, with only the fields that are read.
macro_rules! messages {
    ($($name:ident { $($field:ident: $type:ty = ($($attribute:tt)*),)* })*) => {
        $(#[derive(Message)] struct $name { $(#[prost($($attribute)*)] $field: $type,)* })*
    };
}

messages! {
    Answer { partial_success: Option<PartialSuccess> = (message, optional, tag = "1"), }
    PartialSuccess { rejected: i64 = (int64, tag = "1"), message: String = (string, tag = "2"), }
    Refusal { message: String = (string, tag = "2"), }
    RpcStatus { details: Vec<Detail> = (message, repeated, tag = "3"), }
    Detail { type_url: String = (string, tag = "1"), value: Vec<u8> = (bytes = "vec", tag = "2"), }
    RetryInfo { delay: Option<Delay> = (message, optional, tag = "1"), }
    Delay { seconds: i64 = (int64, tag = "1"), nanoseconds: i32 = (int32, tag = "2"), }
    Request { resources: Vec<ResourceSpans> = (message, repeated, tag = "1"), }
    ResourceSpans {
        resource: Option<Resource> = (message, optional, tag = "1"),
        scopes: Vec<ScopeSpans> = (message, repeated, tag = "2"),
    }
    Resource { attributes: Vec<Pair> = (message, repeated, tag = "1"), }
    ScopeSpans { spans: Vec<WireSpan> = (message, repeated, tag = "2"), }
    WireSpan {
        trace_id: Vec<u8> = (bytes = "vec", tag = "1"),
        span_id: Vec<u8> = (bytes = "vec", tag = "2"),
        parent_id: Vec<u8> = (bytes = "vec", tag = "4"),
        name: String = (string, tag = "5"),
        kind: u32 = (uint32, tag = "6"),
        start: u64 = (fixed64, tag = "7"),
        end: u64 = (fixed64, tag = "8"),
        attributes: Vec<Pair> = (message, repeated, tag = "9"),
        events: Vec<WireEvent> = (message, repeated, tag = "11"),
        links: Vec<WireLink> = (message, repeated, tag = "13"),
        status: Option<Status> = (message, optional, tag = "15"),
    }
    Status { message: String = (string, tag = "2"), code: u32 = (uint32, tag = "3"), }
    Pair { key: String = (string, tag = "1"), value: Option<Any> = (message, optional, tag = "2"), }
    WireEvent {
        time: u64 = (fixed64, tag = "1"),
        name: String = (string, tag = "2"),
        attributes: Vec<Pair> = (message, repeated, tag = "3"),
    }
    WireLink {
        trace_id: Vec<u8> = (bytes = "vec", tag = "1"),
        span_id: Vec<u8> = (bytes = "vec", tag = "2"),
        attributes: Vec<Pair> = (message, repeated, tag = "4"),
    }
    Any {
        text: Option<String> = (string, optional, tag = "1"),
        flag: Option<bool> = (bool, optional, tag = "2"),
        int: Option<i64> = (int64, optional, tag = "3"),
        double: Option<f64> = (double, optional, tag = "4"),
        list: Option<List> = (message, optional, tag = "5"),
        map: Option<Resource> = (message, optional, tag = "6"),
        bytes: Option<Vec<u8>> = (bytes = "vec", optional, tag = "7"),
    }
    List { values: Vec<Any> = (message, repeated, tag = "1"), }
}

/// How many items an accepted export lost, and the collector's message.
pub fn partial_success(protocol: Protocol, body: &[u8]) -> (u64, String) {
    if protocol == Protocol::Protobuf {
        let partial = Answer::decode(body).unwrap_or_default().partial_success.unwrap_or_default();
        return (partial.rejected.max(0) as u64, partial.message);
    }
    let partial = &serde_json::from_slice::<Json>(body).unwrap_or_default()["partialSuccess"];
    (
        Signal::ALL.iter().map(|signal| integer(&partial[signal.names().rejected])).max().unwrap_or_default(),
        text(&partial["errorMessage"]).to_owned(),
    )
}

/// The message in the body of a refused export, or nothing.
pub fn refusal(body: &[u8]) -> String {
    match serde_json::from_slice::<Json>(body) {
        Ok(status) => text(&status["message"]).to_owned(),
        Err(_) => Refusal::decode(body).unwrap_or_default().message,
    }
}

/// The wait that the `RetryInfo` in a gRPC status asks for, if it has one.
pub fn retry_delay(status: &[u8]) -> Option<Duration> {
    let details = RpcStatus::decode(status).ok()?.details;
    let detail = details.iter().find(|detail| detail.type_url.ends_with("/google.rpc.RetryInfo"))?;
    let Delay { seconds, nanoseconds } = RetryInfo::decode(&detail.value[..]).ok()?.delay.unwrap_or_default();
    Some(Duration::new(seconds.max(0) as u64, nanoseconds.clamp(0, 999_999_999) as u32))
}

/// The spans of an export request, or why it is not one.
pub fn rows(protocol: Protocol, body: &[u8], keeps_whole: bool) -> Result<Vec<Row>, String> {
    match protocol {
        Protocol::Protobuf => {
            Request::decode(body).map(|request| protobuf_rows(&request, keeps_whole)).map_err(|error| error.to_string())
        }
        Protocol::Json => serde_json::from_slice(body)
            .map(|request| json_rows(&request, keeps_whole))
            .map_err(|error| error.to_string()),
    }
}

fn protobuf_rows(request: &Request, keeps_whole: bool) -> Vec<Row> {
    fn value(any: &Any) -> Value<'_> {
        (any.text.as_deref().map(Value::from))
            .or(any.flag.map(Value::Bool))
            .or(any.int.map(Value::Int))
            .or(any.double.map(Value::Double))
            .or_else(|| Some(Value::List(any.list.as_ref()?.values.iter().map(value).collect())))
            .or_else(|| Some(Value::Map(attributes(&any.map.as_ref()?.attributes).entries)))
            .or_else(|| any.bytes.clone().map(Value::Bytes))
            .unwrap_or(Value::Empty)
    }
    fn attributes(pairs: &[Pair]) -> Attributes<'_> {
        let entries = pairs.iter().map(|pair| (pair.key.as_str(), pair.value.as_ref().map_or(Value::Empty, value)));
        Attributes { entries: entries.collect(), dropped: 0 }
    }
    fn event(wire: &WireEvent) -> Event<'_> {
        Event { name: wire.name.as_str().into(), time: wire.time, attributes: attributes(&wire.attributes) }
    }
    fn link(wire: &WireLink) -> Link<'_> {
        Link { to: identity(id_from(&wire.trace_id), id_from(&wire.span_id)), attributes: attributes(&wire.attributes) }
    }
    let mut rows = Vec::new();
    for ResourceSpans { resource, scopes } in &request.resources {
        let resource = resource.as_ref().map(|resource| attributes(&resource.attributes)).unwrap_or_default();
        for wire in scopes.iter().flat_map(|scope| &scope.spans) {
            let span = Span {
                identity: identity(id_from(&wire.trace_id), id_from(&wire.span_id)),
                parent_id: id_from(&wire.parent_id) as u64,
                name: wire.name.as_str().into(),
                kind: wire.kind,
                start: wire.start,
                end: wire.end,
                status: wire.status.as_ref().map_or(0, |status| status.code),
                status_message: wire.status.as_ref().map_or("", |status| &status.message).into(),
                attributes: attributes(&wire.attributes),
                events: wire.events.iter().map(event).collect(),
                links: wire.links.iter().map(link).collect(),
                ..Span::default()
            };
            rows.push(Row::new(resource.text("service.name").unwrap_or_default(), &span, keeps_whole));
        }
    }
    rows
}

fn json_rows(request: &Json, keeps_whole: bool) -> Vec<Row> {
    fn value(any: &Json) -> Value<'_> {
        let Some((kind, given)) = any.as_object().and_then(|fields| fields.iter().next()) else { return Value::Empty };
        match kind.as_str() {
            "boolValue" => Value::Bool(given == true),
            "intValue" => Value::Int(given.as_i64().or_else(|| text(given).parse().ok()).unwrap_or_default()),
            "doubleValue" => Value::Double(given.as_f64().or_else(|| text(given).parse().ok()).unwrap_or(f64::NAN)),
            "arrayValue" => Value::List(items(&given["values"]).map(value).collect()),
            "kvlistValue" => Value::Map(pairs(&given["values"])),
            _ => text(given).into(),
        }
    }
    fn pairs(list: &Json) -> Vec<(&str, Value<'_>)> {
        items(list).map(|pair| (text(&pair["key"]), value(&pair["value"]))).collect()
    }
    fn attributes(owner: &Json) -> Attributes<'_> {
        Attributes { entries: pairs(&owner["attributes"]), dropped: 0 }
    }
    fn event(wire: &Json) -> Event<'_> {
        Event { name: text(&wire["name"]).into(), time: integer(&wire["timeUnixNano"]), attributes: attributes(wire) }
    }
    fn link(wire: &Json) -> Link<'_> {
        Link { to: identity(id(&wire["traceId"]), id(&wire["spanId"])), attributes: attributes(wire) }
    }
    let mut rows = Vec::new();
    for entry in items(&request["resourceSpans"]) {
        let resource = attributes(&entry["resource"]);
        for wire in items(&entry["scopeSpans"]).flat_map(|scope| items(&scope["spans"])) {
            let span = Span {
                identity: identity(id(&wire["traceId"]), id(&wire["spanId"])),
                parent_id: id(&wire["parentSpanId"]) as u64,
                name: text(&wire["name"]).into(),
                kind: integer(&wire["kind"]) as u32,
                start: integer(&wire["startTimeUnixNano"]),
                end: integer(&wire["endTimeUnixNano"]),
                status: integer(&wire["status"]["code"]) as u32,
                status_message: text(&wire["status"]["message"]).into(),
                attributes: attributes(wire),
                events: items(&wire["events"]).map(event).collect(),
                links: items(&wire["links"]).map(link).collect(),
                ..Span::default()
            };
            rows.push(Row::new(resource.text("service.name").unwrap_or_default(), &span, keeps_whole));
        }
    }
    rows
}

fn identity(trace_id: u128, span_id: u128) -> Identity {
    Identity { trace_id, span_id: span_id as u64, ..Identity::default() }
}

fn items(value: &Json) -> impl Iterator<Item = &Json> {
    value.as_array().into_iter().flatten()
}

fn text(value: &Json) -> &str {
    value.as_str().unwrap_or_default()
}

/// Some senders write an id in base64, as plain protobuf JSON has it, and not in hex.
fn id(value: &Json) -> u128 {
    let written = text(value);
    if written.ends_with('=') {
        return STANDARD.decode(written).map_or(0, |bytes| id_from(&bytes));
    }
    u128::from_str_radix(written, 16).unwrap_or_default()
}

fn id_from(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |id, &byte| id << 8 | u128::from(byte))
}

/// Senders write 64-bit integers as strings or as numbers.
fn integer(value: &Json) -> u64 {
    value.as_u64().or_else(|| text(value).parse().ok()).or_else(|| Some(value.as_f64()? as u64)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::otlp::{common, traces::append_span};
    use proptest::prelude::*;

    fn request(protocol: Protocol) -> Vec<u8> {
        let mut spans = Vec::new();
        for record in crate::tracing::record::records(&crate::tracing::record::tests::sample()) {
            append_span(protocol, &mut spans, &record.span);
        }
        common::request(Signal::Traces, protocol, &[("service.name".into(), "shop".into())], &[(String::new(), spans)])
    }

    #[test]
    fn both_protocols_give_the_same_rows() {
        let [from_protobuf, from_json] =
            [Protocol::Protobuf, Protocol::Json].map(|p| rows(p, &request(p), true).unwrap());
        assert_eq!(from_protobuf, from_json);
        assert_eq!((&*from_json[1].service, &*from_json[1].parent_id), ("shop", "b7ad6b7169203331"));
    }

    #[test]
    fn a_json_id_is_hex_in_either_case_or_base64() {
        for written in ["b7ad6b7169203331", "B7AD6B7169203331", "t61rcWkgMzE="] {
            assert_eq!(id(&written.into()), 0xb7ad_6b71_6920_3331, "{written}");
        }
    }

    #[test]
    fn reads_a_collectors_answers() {
        assert_eq!(partial_success(Protocol::Protobuf, b"\x0a\x06\x08\x03\x12\x02no"), (3, "no".into()));
        assert_eq!(partial_success(Protocol::Json, br#"{"partialSuccess":{"rejectedSpans":"2"}}"#), (2, String::new()));
        assert_eq!(partial_success(Protocol::Protobuf, b"OK"), (0, String::new()));
        assert_eq!([refusal(b"\x08\x03\x12\x02no"), refusal(br#"{"message":"no"}"#)], ["no", "no"]);
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn damaged_requests_are_refused_or_drawn_without_control_characters(is_json: bool, at: prop::sample::Index, byte: u8) {
            let protocol = if is_json { Protocol::Json } else { Protocol::Protobuf };
            let mut body = request(protocol);
            *at.get_mut(&mut body) = byte;
            let drawing = crate::waterfall::view::View::default().show(&rows(protocol, &body, true).unwrap_or_default());
            prop_assert!(!drawing.chars().any(|c| c.is_control() && c != '\n'));
        }
    }
}
