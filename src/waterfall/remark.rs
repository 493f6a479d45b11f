//! What is drawn of a log record.

use serde_json::Value as Json;

use super::excerpt::{LONGEST_NAME, frames, on_one_line, shown};
use super::line::{Colour, PLAIN, RED, YELLOW};
use super::whole;
use crate::logs::entry::Entry;
use crate::logs::severity;
use crate::w3c::SAMPLED;

/// Its text is safe to print, but for `whole`.
#[derive(Debug, Default, PartialEq)]
pub struct Remark {
    /// 32 hex digits, or empty outside a trace.
    pub trace_id: String,
    /// 16 hex digits, or empty.
    pub span_id: String,
    /// Its span is sampled, and so is on its way.
    pub awaits_span: bool,
    /// As in a row.
    pub service: String,
    /// Nanoseconds since the Unix epoch.
    pub time: u64,
    /// From 1 to 24, or 0.
    pub severity: u32,
    /// Its level, message, error and fields, on one line.
    pub text: String,
    /// The top of its error's stack.
    pub frames: Vec<String>,
    /// All of the record, where that was asked for.
    pub whole: Json,
}

impl Remark {
    /// The remark for a record of `service`.
    pub fn new(service: &str, entry: &Entry, keeps_whole: bool) -> Self {
        let text = |key| entry.attributes.text(key).unwrap_or_default();
        let level = [severity::name(entry.severity), entry.level, "LOG"].into_iter().find(|name| !name.is_empty());
        let body = entry.body.as_ref().map(|body| body.to_text()).unwrap_or_default();
        let mut parts = vec![level.unwrap_or_default().to_owned(), entry.event_name.to_string(), body.to_string()];
        if !body.contains(text("exception.message")) {
            parts.push(format!("({}: {})", text("exception.type"), text("exception.message")).replace("(: ", "("));
        }
        let fields = entry.attributes.entries.iter().filter(|(key, _)| !key.starts_with("exception."));
        parts.extend(fields.map(|(key, value)| format!("{key}={}", value.to_text())));
        let has_span = entry.trace_id != 0;
        Self {
            trace_id: if has_span { format!("{:032x}", entry.trace_id) } else { String::new() },
            span_id: if has_span { format!("{:016x}", entry.span_id) } else { String::new() },
            awaits_span: has_span && entry.flags & SAMPLED != 0,
            service: shown(service, LONGEST_NAME),
            time: if entry.time == 0 { entry.observed } else { entry.time },
            severity: entry.severity,
            text: on_one_line(&parts.join(" ")),
            frames: frames(text("exception.stacktrace")),
            whole: if keeps_whole { whole::entry(service, entry) } else { Json::Null },
        }
    }

    pub(super) fn colour(&self) -> Colour {
        match self.severity {
            severity::ERROR.. => RED,
            severity::WARN.. => YELLOW,
            _ => PLAIN,
        }
    }
}
