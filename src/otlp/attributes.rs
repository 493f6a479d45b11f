//! Attributes and their values, as `opentelemetry-proto` numbers the fields of `KeyValue` and `AnyValue`.

use super::encoder::{Encoder, Field, count};
use crate::attributes::{Attributes, Value};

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
