//! A span, field by field as `opentelemetry-proto` numbers them.

use super::attributes::write_attributes;
use super::encoder::{Encoder, Field, count, optional};
use super::request::items_field;
use super::{Protocol, encode};
use crate::signal::Signal;
use crate::tracing::span::{FLAG_KNOWS_REMOTE, Identity, Span};

const SPANS: Field = items_field(Signal::Traces);
const USUAL_SPAN_BYTES: usize = 300;

/// Appends a span to the encoded spans of its scope.
pub fn append_span(protocol: Protocol, encoded: &mut Vec<u8>, span: &Span) {
    encode!(protocol, encoded, |out| out.sized_element(SPANS, USUAL_SPAN_BYTES, |out| write_span(out, span)));
}

fn write_span(out: &mut impl Encoder, span: &Span) {
    write_identity(out, &span.identity, 16);
    if span.parent_id != 0 {
        out.id(Field(4, "parentSpanId"), span.parent_id.to_be_bytes());
    }
    out.string(Field(5, "name"), &span.name);
    out.uint32(Field(6, "kind"), span.kind);
    out.fixed64(Field(7, "startTimeUnixNano"), span.start);
    out.fixed64(Field(8, "endTimeUnixNano"), span.end);
    write_attributes(out, 9, &span.attributes);
    out.each(Field(11, "events"), &span.events, |out, event| {
        out.fixed64(Field(1, "timeUnixNano"), event.time);
        out.string(Field(2, "name"), &event.name);
        write_attributes(out, 3, &event.attributes);
    });
    count(out, Field(12, "droppedEventsCount"), span.dropped_events);
    out.each(Field(13, "links"), &span.links, |out, link| {
        write_identity(out, &link.to, 6);
        write_attributes(out, 4, &link.attributes);
    });
    count(out, Field(14, "droppedLinksCount"), span.dropped_links);
    out.message(Field(15, "status"), |out| {
        optional(out, Field(2, "message"), &span.status_message);
        count(out, Field(3, "code"), span.status);
    });
}

fn write_identity(out: &mut impl Encoder, identity: &Identity, flags_number: u8) {
    out.id(Field(1, "traceId"), identity.trace_id.to_be_bytes());
    out.id(Field(2, "spanId"), identity.span_id.to_be_bytes());
    optional(out, Field(3, "traceState"), &identity.trace_state);
    out.fixed32(Field(flags_number, "flags"), identity.flags | FLAG_KNOWS_REMOTE);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::attributes::{Attributes, Value};
    use crate::otlp::request::request;
    use crate::tracing::span::{Event, FLAG_REMOTE, Link, STATUS_ERROR, STATUS_UNSET, kind};
    use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
    use opentelemetry_proto::tonic::common::v1::any_value;
    use opentelemetry_proto::tonic::trace::v1::{SpanFlags, span::SpanKind, status::StatusCode};
    use proptest::prelude::*;
    use prost::Message;

    fn encoded(protocol: Protocol, text: &str, number: i64) -> Vec<u8> {
        let identity = || Identity {
            trace_id: 0x0af7_6519_16cd_43dd_8448_eb21_1c80_319c,
            span_id: 0xb7ad_6b71_6920_3331,
            trace_state: "a=1".into(),
            flags: 0x203,
        };
        let nested = Value::Map(vec![(
            "list",
            Value::List(vec![Value::Bool(false), Value::Double(0.5), Value::Bytes(vec![255])]),
        )]);
        let attributes = Attributes {
            entries: vec![("text", text.into()), ("int", Value::Int(number)), ("nested", nested)],
            dropped: 1,
        };
        let span = Span {
            identity: identity(),
            name: text.into(),
            kind: kind::CLIENT,
            end: u64::MAX,
            status: STATUS_ERROR,
            events: vec![Event { name: "event".into(), time: 5, attributes: attributes.clone() }],
            links: vec![Link { to: identity(), attributes: attributes.clone() }],
            dropped_links: 4,
            attributes,
            ..Span::default()
        };
        let mut spans = Vec::new();
        append_span(protocol, &mut spans, &span);
        append_span(protocol, &mut spans, &span);
        request(Signal::Traces, protocol, &[("service.name".into(), "test".into())], &[("app\n1.0".into(), spans)])
    }

    #[test]
    fn kinds_statuses_and_flags_have_the_official_numbers() {
        assert_eq!(
            [kind::INTERNAL, kind::SERVER, kind::CLIENT],
            [SpanKind::Internal, SpanKind::Server, SpanKind::Client].map(|kind| kind as u32)
        );
        assert_eq!([STATUS_UNSET, STATUS_ERROR], [StatusCode::Unset, StatusCode::Error].map(|code| code as u32));
        assert_eq!(
            [FLAG_KNOWS_REMOTE, FLAG_REMOTE],
            [SpanFlags::ContextHasIsRemoteMask, SpanFlags::ContextIsRemoteMask].map(|flag| flag as u32)
        );
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn the_official_types_read_the_same_from_both_protocols(text in any::<String>(), times in 0..900usize, number in any::<i64>()) {
            let text = text.repeat(times % 30 * (times / 30));
            let request = ExportTraceServiceRequest::decode(&encoded(Protocol::Protobuf, &text, number)[..]).unwrap();
            prop_assert_eq!(&request, &serde_json::from_slice(&encoded(Protocol::Json, &text, number)).unwrap());
            let span = &request.resource_spans[0].scope_spans[0].spans[1];
            prop_assert_eq!((&span.name, span.flags, span.links[0].flags, span.dropped_links_count), (&text, 0x303, 0x303, 4));
            prop_assert_eq!(&span.span_id, &0xb7ad_6b71_6920_3331_u64.to_be_bytes());
            prop_assert_eq!(span.attributes[1].value.clone().unwrap().value, Some(any_value::Value::IntValue(number)));
        }
    }
}
