//! The export requests for traces and metrics, field by field as `opentelemetry-proto` numbers them.

use super::Protocol;
use super::encoder::{Encoder, Field};
use super::json::Json;
use super::protobuf::Protobuf;
use crate::tracing::metrics::{BOUNDS, Histogram, Series};
use crate::tracing::span::{Attributes, FLAG_KNOWS_REMOTE, Identity, Span, Value};

const SPANS: Field = Field(2, "spans");
const USUAL_SPAN_BYTES: usize = 300;
const CUMULATIVE: u32 = 2;

/// The attributes that describe the process.
pub type Resource = [(String, Value<'static>)];

/// Runs `$write` with the encoder of a protocol.
macro_rules! encode {
    ($protocol:expr, $buffer:expr, $write:expr) => {
        match $protocol {
            Protocol::Protobuf => Protobuf::append($buffer, $write),
            Protocol::Json => Json::append($buffer, $write),
        }
    };
}

/// Appends a span to the encoded spans of its scope.
pub fn append_span(protocol: Protocol, encoded: &mut Vec<u8>, span: &Span) {
    encode!(protocol, encoded, |out| out.sized_element(SPANS, USUAL_SPAN_BYTES, |out| write_span(out, span)));
}

/// A whole request, from each scope's encoded spans.
pub fn traces_request(protocol: Protocol, resource: &Resource, scopes: &[(String, Vec<u8>)]) -> Vec<u8> {
    const SCOPES: Field = Field(2, "scopeSpans");
    let size = scopes.iter().map(|(_, spans)| spans.len()).sum();
    let mut body = Vec::with_capacity(size + 1024);
    encode!(protocol, &mut body, |out| {
        request(out, "resourceSpans", resource, size, |out| {
            out.repeated(SCOPES, |out| {
                for (scope, spans) in scopes {
                    out.sized_element(SCOPES, spans.len(), |out| {
                        write_scope(out, scope);
                        out.repeated(SPANS, |out| out.elements(spans));
                    });
                }
            });
        });
    });
    body
}

/// A whole request, with the totals from `start` to `now`.
pub fn metrics_request(
    protocol: Protocol,
    resource: &Resource,
    histograms: &[&Histogram],
    start: u64,
    now: u64,
) -> Vec<u8> {
    let mut body = Vec::new();
    encode!(protocol, &mut body, |out| {
        request(out, "resourceMetrics", resource, 0, |out| {
            out.each(Field(2, "scopeMetrics"), &[""], |out, scope| {
                write_scope(out, scope);
                out.each(Field(2, "metrics"), histograms, |out, histogram| write_histogram(out, histogram, start, now));
            });
        });
    });
    body
}

/// `size` is about what `body` will write.
fn request<E: Encoder>(out: &mut E, name: &'static str, resource: &Resource, size: usize, body: impl FnOnce(&mut E)) {
    out.root(|out| {
        out.repeated(Field(1, name), |out| {
            out.sized_element(Field(1, name), size, |out| {
                out.message(Field(1, "resource"), |out| write_pairs(out, Field(1, "attributes"), resource));
                body(out);
            });
        });
    });
}

fn write_scope(out: &mut impl Encoder, scope: &str) {
    let mut lines =
        if scope.is_empty() { concat!("tracehook\n", env!("CARGO_PKG_VERSION")) } else { scope }.split('\n');
    let mut next = || lines.next().unwrap_or_default();
    out.message(Field(1, "scope"), |out| {
        optional(out, Field(1, "name"), next());
        optional(out, Field(2, "version"), next());
    });
    optional(out, Field(3, "schemaUrl"), next());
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

fn write_histogram(out: &mut impl Encoder, histogram: &Histogram, start: u64, now: u64) {
    out.string(Field(1, "name"), histogram.name);
    out.string(Field(2, "description"), histogram.description);
    out.string(Field(3, "unit"), "s");
    out.message(Field(9, "histogram"), |out| {
        out.each(Field(1, "dataPoints"), &histogram.series, |out, series: &Series| {
            out.fixed64(Field(2, "startTimeUnixNano"), start);
            out.fixed64(Field(3, "timeUnixNano"), now);
            out.fixed64(Field(4, "count"), series.count);
            out.double(Field(5, "sum"), series.sum);
            out.fixed64s(Field(6, "bucketCounts"), &series.buckets);
            out.doubles(Field(7, "explicitBounds"), &BOUNDS);
            write_pairs(out, Field(9, "attributes"), &series.attributes);
            out.double(Field(11, "min"), series.min);
            out.double(Field(12, "max"), series.max);
        });
        out.uint32(Field(2, "aggregationTemporality"), CUMULATIVE);
    });
}

/// In every message, the count of dropped attributes is the field after the attributes.
fn write_attributes(out: &mut impl Encoder, number: u8, attributes: &Attributes) {
    write_pairs(out, Field(number, "attributes"), &attributes.entries);
    count(out, Field(number + 1, "droppedAttributesCount"), attributes.dropped);
}

fn write_pairs(out: &mut impl Encoder, field: Field, pairs: &[(impl AsRef<str>, Value)]) {
    if pairs.is_empty() {
        return;
    }
    out.repeated(field, |out| {
        for (key, value) in pairs {
            match value {
                Value::Text(text) => out.text_pair(field, key.as_ref(), text),
                _ => out.pair(field, key.as_ref(), |out| write_value(out, value)),
            }
        }
    });
}

fn write_value(out: &mut impl Encoder, value: &Value) {
    const VALUES: Field = Field(1, "values");
    match value {
        Value::Empty => {}
        Value::Text(text) => out.string(Field(1, "stringValue"), text),
        Value::Bool(flag) => out.bool(Field(2, "boolValue"), *flag),
        Value::Int(number) => out.int64(Field(3, "intValue"), *number),
        Value::Double(number) => out.double(Field(4, "doubleValue"), *number),
        Value::List(items) => out.message(Field(5, "arrayValue"), |out| out.each(VALUES, items, write_value)),
        Value::Map(entries) => out.message(Field(6, "kvlistValue"), |out| write_pairs(out, VALUES, entries)),
        Value::Bytes(bytes) => out.bytes(Field(7, "bytesValue"), bytes),
    }
}

fn optional(out: &mut impl Encoder, field: Field, text: &str) {
    if !text.is_empty() {
        out.string(field, text);
    }
}

fn count(out: &mut impl Encoder, field: Field, number: u32) {
    if number != 0 {
        out.uint32(field, number);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracing::span::{Event, Link};
    use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
    use opentelemetry_proto::tonic::common::v1::any_value;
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
            kind: 3,
            end: u64::MAX,
            status: 2,
            events: vec![Event { name: "event".into(), time: 5, attributes: attributes.clone() }],
            links: vec![Link { to: identity(), attributes: attributes.clone() }],
            dropped_links: 4,
            attributes,
            ..Span::default()
        };
        let mut spans = Vec::new();
        append_span(protocol, &mut spans, &span);
        append_span(protocol, &mut spans, &span);
        traces_request(protocol, &[("service.name".into(), "test".into())], &[("app\n1.0".into(), spans)])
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
