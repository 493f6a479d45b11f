//! Reads export requests back into spans and log records, for `tracehook tail`.
//!
//! Those borrow from the parsed request, which ends with the call. So the caller says what to keep of each, and is given it
//! with the name of its service.

use prost::Message;
use serde_json::Value as Json;

use super::Protocol;
use super::reading::{id, id_from, integer, items, messages, text};
use crate::attributes::{Attributes, Value};
use crate::logs::entry::Entry;
use crate::tracing::span::{Event, Identity, Link, Span};

messages! {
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
    LogRequest { resources: Vec<ResourceLogs> = (message, repeated, tag = "1"), }
    ResourceLogs {
        resource: Option<Resource> = (message, optional, tag = "1"),
        scopes: Vec<ScopeLogs> = (message, repeated, tag = "2"),
    }
    ScopeLogs { records: Vec<WireLog> = (message, repeated, tag = "2"), }
    WireLog {
        time: u64 = (fixed64, tag = "1"),
        severity: u32 = (uint32, tag = "2"),
        level: String = (string, tag = "3"),
        body: Option<Any> = (message, optional, tag = "5"),
        attributes: Vec<Pair> = (message, repeated, tag = "6"),
        flags: u32 = (fixed32, tag = "8"),
        trace_id: Vec<u8> = (bytes = "vec", tag = "9"),
        span_id: Vec<u8> = (bytes = "vec", tag = "10"),
        observed: u64 = (fixed64, tag = "11"),
        event_name: String = (string, tag = "12"),
    }
    List { values: Vec<Any> = (message, repeated, tag = "1"), }
}

/// The spans of an export request, or why it is not one.
pub fn spans<T>(protocol: Protocol, body: &[u8], keep: impl Fn(&str, &Span) -> T) -> Result<Vec<T>, String> {
    match protocol {
        Protocol::Protobuf => {
            Request::decode(body).map(|request| protobuf_spans(&request, keep)).map_err(|error| error.to_string())
        }
        Protocol::Json => {
            serde_json::from_slice(body).map(|request| json_spans(&request, keep)).map_err(|error| error.to_string())
        }
    }
}

fn protobuf_spans<T>(request: &Request, keep: impl Fn(&str, &Span) -> T) -> Vec<T> {
    use self::from_protobuf::attributes;
    fn event(wire: &WireEvent) -> Event<'_> {
        Event { name: wire.name.as_str().into(), time: wire.time, attributes: attributes(&wire.attributes) }
    }
    fn link(wire: &WireLink) -> Link<'_> {
        Link { to: identity(id_from(&wire.trace_id), id_from(&wire.span_id)), attributes: attributes(&wire.attributes) }
    }
    let mut kept = Vec::new();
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
            kept.push(keep(resource.text("service.name").unwrap_or_default(), &span));
        }
    }
    kept
}

fn json_spans<T>(request: &Json, keep: impl Fn(&str, &Span) -> T) -> Vec<T> {
    use self::from_json::attributes;
    fn event(wire: &Json) -> Event<'_> {
        Event { name: text(&wire["name"]).into(), time: integer(&wire["timeUnixNano"]), attributes: attributes(wire) }
    }
    fn link(wire: &Json) -> Link<'_> {
        Link { to: identity(id(&wire["traceId"]), id(&wire["spanId"])), attributes: attributes(wire) }
    }
    let mut kept = Vec::new();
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
            kept.push(keep(resource.text("service.name").unwrap_or_default(), &span));
        }
    }
    kept
}

/// The log records of an export request, or why it is not one.
pub fn entries<T>(protocol: Protocol, body: &[u8], keep: impl Fn(&str, &Entry) -> T) -> Result<Vec<T>, String> {
    let mut kept = Vec::new();
    let mut add = |resource: &Attributes, entry: Entry| {
        kept.push(keep(resource.text("service.name").unwrap_or_default(), &entry));
    };
    if protocol == Protocol::Json {
        let request: Json = serde_json::from_slice(body).map_err(|error| error.to_string())?;
        for owner in items(&request["resourceLogs"]) {
            let resource = from_json::attributes(&owner["resource"]);
            let records = items(&owner["scopeLogs"]).flat_map(|scope| items(&scope["logRecords"]));
            records.for_each(|wire| add(&resource, from_json::entry(wire)));
        }
    } else {
        for ResourceLogs { resource, scopes } in LogRequest::decode(body).map_err(|error| error.to_string())?.resources
        {
            let pairs = resource.unwrap_or_default().attributes;
            let resource = from_protobuf::attributes(&pairs);
            scopes.iter().flat_map(|scope| &scope.records).for_each(|wire| add(&resource, from_protobuf::entry(wire)));
        }
    }
    Ok(kept)
}

mod from_protobuf {
    use super::*;

    pub(super) fn value(any: &Any) -> Value<'_> {
        (any.text.as_deref().map(Value::from))
            .or(any.flag.map(Value::Bool))
            .or(any.int.map(Value::Int))
            .or(any.double.map(Value::Double))
            .or_else(|| Some(Value::List(any.list.as_ref()?.values.iter().map(value).collect())))
            .or_else(|| Some(Value::Map(attributes(&any.map.as_ref()?.attributes).entries)))
            .or_else(|| any.bytes.clone().map(Value::Bytes))
            .unwrap_or(Value::Empty)
    }

    pub(super) fn attributes(pairs: &[Pair]) -> Attributes<'_> {
        let entries = pairs.iter().map(|pair| (pair.key.as_str(), pair.value.as_ref().map_or(Value::Empty, value)));
        Attributes { entries: entries.collect(), dropped: 0 }
    }

    pub(super) fn entry(wire: &WireLog) -> Entry<'_> {
        Entry {
            scope: "".into(),
            time: wire.time,
            observed: wire.observed,
            severity: wire.severity,
            level: &wire.level,
            event_name: wire.event_name.as_str().into(),
            trace_id: id_from(&wire.trace_id),
            span_id: id_from(&wire.span_id) as u64,
            flags: wire.flags,
            body: wire.body.as_ref().map(value),
            attributes: attributes(&wire.attributes),
        }
    }
}

mod from_json {
    use super::*;

    pub(super) fn value(any: &Json) -> Value<'_> {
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

    pub(super) fn attributes(owner: &Json) -> Attributes<'_> {
        Attributes { entries: pairs(&owner["attributes"]), dropped: 0 }
    }

    pub(super) fn entry(wire: &Json) -> Entry<'_> {
        Entry {
            scope: "".into(),
            time: integer(&wire["timeUnixNano"]),
            observed: integer(&wire["observedTimeUnixNano"]),
            severity: integer(&wire["severityNumber"]) as u32,
            level: text(&wire["severityText"]),
            event_name: text(&wire["eventName"]).into(),
            trace_id: id(&wire["traceId"]),
            span_id: id(&wire["spanId"]) as u64,
            flags: integer(&wire["flags"]) as u32,
            body: wire.get("body").map(value),
            attributes: attributes(wire),
        }
    }
}

fn identity(trace_id: u128, span_id: u128) -> Identity {
    Identity { trace_id, span_id: span_id as u64, ..Identity::default() }
}
