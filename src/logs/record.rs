//! Reads the records that `js/features/logs/record.ts` writes. See [`crate::batch`] for strings, values and attributes.
//!
//! ```text
//! parts, time ms, observed ms, severity, scope, level, event name
//! if HAS_SPAN: flags, trace id, span id
//! if HAS_BODY: value
//! if HAS_LINE: line, message key, error key
//! attributes
//! ```

use super::entry::Entry;
use super::severity;
use super::written::Line;
use crate::batch::{Batch, Reader};

/// The bits of a record's first number. TypeScript receives them from `bindings::layout`.
pub mod part {
    /// It was logged inside a span.
    pub const HAS_SPAN: u32 = 1;
    /// It has a body.
    pub const HAS_BODY: u32 = 2;
    /// It has the line that a logger wrote.
    pub const HAS_LINE: u32 = 4;
    /// It was not given to the API, so its level says more than its severity, and its text may have colours.
    pub const IS_CAPTURED: u32 = 8;
}

/// The records of a batch, up to the first one that is malformed, each with the line that completes it.
pub fn records(batch: &Batch) -> impl Iterator<Item = (Entry<'_>, Option<Line<'_>>)> {
    let mut reader = Reader::new(&batch.numbers, &batch.text);
    std::iter::from_fn(move || record(&mut reader))
}

#[inline(always)]
fn record<'a>(reader: &mut Reader<'a>) -> Option<(Entry<'a>, Option<Line<'a>>)> {
    let parts = reader.number()? as u32;
    let mut entry = Entry {
        time: reader.time()?,
        observed: reader.time()?,
        severity: Some(reader.number()? as u32).filter(|number| *number <= severity::HIGHEST).unwrap_or_default(),
        scope: reader.string()?.into(),
        level: reader.string()?,
        event_name: reader.string()?.into(),
        ..Entry::default()
    };
    if parts & part::HAS_SPAN != 0 {
        (entry.flags, entry.trace_id, entry.span_id) = (reader.number()? as u32, reader.trace_id()?, reader.span_id()?);
    }
    if parts & part::HAS_BODY != 0 {
        entry.body = Some(reader.value(0)?);
    }
    let line = match parts & part::HAS_LINE {
        0 => None,
        _ => Some(Line { text: reader.string()?, message_key: reader.string()?, error_key: reader.string()? }),
    };
    entry.attributes = reader.attributes()?;
    if parts & part::IS_CAPTURED != 0 {
        entry.severity = severity::of_level(entry.level).unwrap_or(entry.severity);
        entry.body.iter_mut().for_each(super::written::remove_colours);
    }
    Some((entry, line))
}
