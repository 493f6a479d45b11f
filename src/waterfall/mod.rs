//! Traces drawn in a terminal, for the console exporter and `tracehook tail`.

pub mod assembler;
pub mod draw;

use crate::attributes::Value;
use crate::log::printable;
use crate::tracing::span::{FLAG_REMOTE, STATUS_ERROR, Span, kind};

const LONGEST_TEXT: usize = 80;

/// What is drawn of a span. Its text is safe to print.
#[derive(Debug, Default, PartialEq)]
pub struct Row {
    /// 32 hex digits, in lower case.
    pub trace_id: String,
    /// 16 hex digits, in lower case.
    pub span_id: String,
    /// The parent's `span_id`, or empty for a root.
    pub parent_id: String,
    /// The span is the first of its trace in its process.
    pub is_entry: bool,
    /// The span is the calling side of a request.
    pub is_client: bool,
    /// The resource's `service.name`, shortened if it is long.
    pub service: String,
    /// The span's name and, if that is a bare method, where the request went.
    pub label: String,
    /// Nanoseconds since the Unix epoch.
    pub start: u64,
    /// In the same unit, and never before `start`.
    pub end: u64,
    /// The span's own status is an error, whatever its HTTP status.
    pub has_failed: bool,
    /// The HTTP status and, for a failure, a cross with the error's type and message. With neither, `ok`.
    pub outcome: String,
}

impl Row {
    /// The row for a span of `service`.
    pub fn new(service: &str, span: &Span) -> Self {
        let text = |key| span.attributes.text(key).unwrap_or_default();
        // A bare method says little, so such a span shows where it went.
        let place = match text("url.full").split_once("://") {
            _ if span.name != text("http.request.method") => "",
            Some((_, rest)) if span.kind == kind::CLIENT => rest.split('?').next().unwrap_or_default(),
            _ => text("url.path"),
        };
        let status = match span.attributes.get("http.response.status_code") {
            Some(Value::Int(code)) => code.to_string(),
            _ => String::new(),
        };
        let has_failed = span.status == STATUS_ERROR;
        let error_type = Some(text("error.type")).filter(|name| *name != status).unwrap_or_default();
        let outcome = if has_failed { words(&[&status, "✗", error_type, &span.status_message]) } else { status };
        Self {
            trace_id: format!("{:032x}", span.identity.trace_id),
            span_id: format!("{:016x}", span.identity.span_id),
            parent_id: if span.parent_id == 0 { String::new() } else { format!("{:016x}", span.parent_id) },
            is_entry: span.parent_id == 0 || span.identity.flags & FLAG_REMOTE != 0,
            is_client: span.kind == kind::CLIENT,
            service: words(&[service]),
            label: words(&[&span.name, place]),
            start: span.start,
            end: span.end.max(span.start),
            has_failed,
            outcome: if outcome.is_empty() { "ok".to_owned() } else { outcome },
        }
    }
}

/// The parts that are not empty, joined, shortened and escaped.
fn words(parts: &[&str]) -> String {
    let joined = parts.iter().copied().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
    match joined.char_indices().nth(LONGEST_TEXT) {
        Some((end, _)) => printable(&joined[..end]) + "…",
        None => printable(&joined),
    }
}
