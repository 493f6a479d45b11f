//! A log record, field by field as `opentelemetry-proto` numbers them.

use super::attributes::{write_attributes, write_value};
use super::encoder::{Encoder, Field, count, optional};
use super::request::items_field;
use super::{Protocol, encode};
use crate::logs::entry::Entry;
use crate::signal::Signal;

const RECORDS: Field = items_field(Signal::Logs);
const USUAL_RECORD_BYTES: usize = 200;

/// Appends a record to the encoded records of its scope.
pub fn append_entry(protocol: Protocol, encoded: &mut Vec<u8>, entry: &Entry) {
    encode!(protocol, encoded, |out| out.sized_element(RECORDS, USUAL_RECORD_BYTES, |out| write_entry(out, entry)));
}

fn write_entry(out: &mut impl Encoder, entry: &Entry) {
    out.fixed64(Field(1, "timeUnixNano"), entry.time);
    count(out, Field(2, "severityNumber"), entry.severity);
    optional(out, Field(3, "severityText"), entry.level);
    if let Some(body) = &entry.body {
        out.message(Field(5, "body"), |out| write_value(out, body));
    }
    write_attributes(out, 6, &entry.attributes);
    if entry.trace_id != 0 {
        out.fixed32(Field(8, "flags"), entry.flags);
        out.id(Field(9, "traceId"), entry.trace_id.to_be_bytes());
        out.id(Field(10, "spanId"), entry.span_id.to_be_bytes());
    }
    out.fixed64(Field(11, "observedTimeUnixNano"), entry.observed);
    optional(out, Field(12, "eventName"), &entry.event_name);
}
