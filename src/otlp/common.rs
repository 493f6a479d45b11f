//! What the requests of all signals share: the resource, the scopes and attributes.

use super::Protocol;
use super::encoder::{Encoder, Field};
use crate::attributes::{Attributes, Resource, Value};
use crate::signal::Signal;

/// Runs `$write` with the encoder of a protocol.
macro_rules! encode {
    ($protocol:expr, $buffer:expr, $write:expr) => {
        match $protocol {
            Protocol::Protobuf => $crate::otlp::protobuf::Protobuf::append($buffer, $write),
            Protocol::Json => $crate::otlp::json::Json::append($buffer, $write),
        }
    };
}
pub(super) use encode;

/// The field of a scope that holds a signal's items.
pub(super) const fn items_field(signal: Signal) -> Field {
    Field(2, signal.names().items)
}

/// A whole request, from each scope's encoded items.
pub fn request(signal: Signal, protocol: Protocol, resource: &Resource, scopes: &[(String, Vec<u8>)]) -> Vec<u8> {
    let size = scopes.iter().map(|(_, items)| items.len()).sum();
    let mut body = Vec::with_capacity(size + 1024);
    let resources = Field(1, signal.names().resources);
    encode!(protocol, &mut body, |out| {
        out.root(|out| {
            out.repeated(resources, |out| {
                out.sized_element(resources, size, |out| write_resource(out, signal, resource, scopes))
            })
        });
    });
    body
}

fn write_resource(out: &mut impl Encoder, signal: Signal, resource: &Resource, scopes: &[(String, Vec<u8>)]) {
    let field = Field(2, signal.names().scopes);
    out.message(Field(1, "resource"), |out| write_pairs(out, Field(1, "attributes"), resource));
    out.repeated(field, |out| {
        for (scope, items) in scopes {
            out.sized_element(field, items.len(), |out| {
                write_scope(out, scope);
                out.repeated(items_field(signal), |out| out.elements(items));
            });
        }
    });
}

fn write_scope(out: &mut impl Encoder, scope: &str) {
    let mut lines =
        if scope.is_empty() { concat!("tracehook\n", env!("CARGO_PKG_VERSION")) } else { scope }.split('\n');
    let [name, version, schema_url, attributes] = [(); 4].map(|()| lines.next().unwrap_or_default());
    out.message(Field(1, "scope"), |out| {
        optional(out, Field(1, "name"), name);
        optional(out, Field(2, "version"), version);
        // A logger may have attributes, which are a fourth line of JSON.
        if let Value::Map(entries) = Value::from_json(&serde_json::from_str(attributes).unwrap_or_default()) {
            write_pairs(out, Field(3, "attributes"), &entries);
        }
    });
    optional(out, Field(3, "schemaUrl"), schema_url);
}

/// In every message, the count of dropped attributes is the field after the attributes.
pub(super) fn write_attributes(out: &mut impl Encoder, number: u8, attributes: &Attributes) {
    write_pairs(out, Field(number, "attributes"), &attributes.entries);
    count(out, Field(number + 1, "droppedAttributesCount"), attributes.dropped);
}

pub(super) fn write_pairs(out: &mut impl Encoder, field: Field, pairs: &[(impl AsRef<str>, Value)]) {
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

pub(super) fn write_value(out: &mut impl Encoder, value: &Value) {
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

pub(super) fn optional(out: &mut impl Encoder, field: Field, text: &str) {
    if !text.is_empty() {
        out.string(field, text);
    }
}

pub(super) fn count(out: &mut impl Encoder, field: Field, number: u32) {
    if number != 0 {
        out.uint32(field, number);
    }
}
