//! A log record. It borrows its text from the batch that it came in.

use std::borrow::Cow;

use crate::attributes::{Attributes, Value};
use crate::redaction::Redactor;
use crate::redaction::url::Shape;

/// Times are nanoseconds since the epoch.
#[derive(Debug, Default, PartialEq)]
pub struct Entry<'a> {
    /// The logger's name, version, schema URL and attributes, one per line.
    pub scope: Cow<'a, str>,
    /// When it happened.
    pub time: u64,
    /// When it was logged.
    pub observed: u64,
    /// From 1 to 24, or 0 if it has none.
    pub severity: u32,
    /// The logger's own word for that.
    pub level: &'a str,
    /// Empty unless it is an event.
    pub event_name: Cow<'a, str>,
    /// The trace that it was logged in, or 0.
    pub trace_id: u128,
    /// The span.
    pub span_id: u64,
    /// The span's W3C flags.
    pub flags: u32,
    /// Usually the message.
    pub body: Option<Value<'a>>,
    /// Its fields.
    pub attributes: Attributes<'a>,
}

impl Entry<'_> {
    /// Redacts every text but its keys. It comes before any cut, which could hide a match.
    pub fn redact(&mut self, redactor: &Redactor) {
        redactor.text(&mut self.event_name, || Shape::Prose);
        if self.scope.ends_with('}') {
            redactor.text(&mut self.scope, || Shape::Prose);
        }
        self.body.iter_mut().for_each(|body| redactor.value("body", body));
        redactor.attributes(&mut self.attributes);
    }
}
