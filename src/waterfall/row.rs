//! What is drawn of a span. A row owns its text, since it waits for the rest of its trace and the span's batch does not.

use serde_json::Value as Json;

use super::excerpt::{LONGEST_NAME, frames, on_one_line, shown};
use super::whole;
use crate::attributes::Value;
use crate::tracing::span::{FLAG_REMOTE, STATUS_ERROR, Span, kind};

/// Its text is safe to print, but for `whole`.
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
    /// The span calls something that may have a span of its own.
    pub is_client: bool,
    /// The resource's `service.name`, shortened if it is long.
    pub service: String,
    /// The span's name.
    pub name: String,
    /// Where the request went, if the name is a bare method.
    pub place: String,
    /// Nanoseconds since the Unix epoch.
    pub start: u64,
    /// In the same unit, and never before `start`.
    pub end: u64,
    /// The span's own status is an error, whatever its HTTP status.
    pub has_failed: bool,
    /// The HTTP status and, for a failure, a cross with the error's type. With neither, `ok`.
    pub outcome: String,
    /// A query's text, on one line.
    pub statement: String,
    /// The statement is a cache's command, whose key differs from call to call.
    pub has_key: bool,
    /// What a failure said.
    pub message: String,
    /// The top of its stack.
    pub frames: Vec<String>,
    /// All of the span, where that was asked for.
    pub whole: Json,
}

impl Row {
    /// The row for a span of `service`.
    pub fn new(service: &str, span: &Span, keeps_whole: bool) -> Self {
        // Other senders may use the names of older conventions.
        let text = |keys: &[&str]| keys.iter().find_map(|key| span.attributes.text(key)).unwrap_or_default();
        // A bare method says little, so such a span shows where it went.
        let place = match text(&["url.full", "http.url"]).split_once("://") {
            _ if span.name != text(&["http.request.method", "http.method"]) => "",
            Some((_, rest)) if span.kind == kind::CLIENT => rest,
            _ => text(&["url.path", "http.target"]),
        };
        let status = match ["http.response.status_code", "http.status_code"].map(|key| span.attributes.get(key)) {
            [Some(Value::Int(code)), _] | [_, Some(Value::Int(code))] => code.to_string(),
            _ => String::new(),
        };
        let has_failed = span.status == STATUS_ERROR;
        let error_type = Some(text(&["error.type"])).filter(|name| *name != status).unwrap_or_default();
        let outcome = if has_failed { format!("{status} ✗ {error_type}") } else { status };
        let (message, frames) = if has_failed { failure(span) } else { Default::default() };
        let system = text(&["db.system.name", "db.system"]);
        Self {
            trace_id: format!("{:032x}", span.identity.trace_id),
            span_id: format!("{:016x}", span.identity.span_id),
            parent_id: if span.parent_id == 0 { String::new() } else { format!("{:016x}", span.parent_id) },
            is_entry: span.parent_id == 0 || span.identity.flags & FLAG_REMOTE != 0,
            is_client: span.kind == kind::CLIENT && system.is_empty() && text(&["aws.s3.bucket"]).is_empty(),
            service: shown(service, LONGEST_NAME),
            name: shown(&span.name, LONGEST_NAME),
            place: shown(place.split('?').next().unwrap_or_default(), LONGEST_NAME),
            start: span.start,
            end: span.end.max(span.start),
            has_failed,
            outcome: if outcome.is_empty() { "ok".to_owned() } else { shown(outcome.trim(), LONGEST_NAME) },
            statement: on_one_line(text(&["db.query.text", "db.statement"])),
            has_key: matches!(system, "redis" | "valkey" | "memcached"),
            message,
            frames,
            whole: if keeps_whole { whole::span(service, span) } else { Json::Null },
        }
    }
}

/// The message and the first frames of a span's last exception, or else its status message.
fn failure(span: &Span) -> (String, Vec<String>) {
    let exception = span.events.iter().rfind(|event| event.name == "exception");
    let text = |key| exception.and_then(|event| event.attributes.text(key)).unwrap_or_default();
    let said = Some(text("exception.message")).filter(|said| !said.is_empty()).unwrap_or(&span.status_message);
    let message = [text("exception.type"), said].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>();
    (on_one_line(&message.join(": ")), frames(text("exception.stacktrace")))
}

/// When a trace began, and how long it took.
pub(super) fn extent(rows: &[Row]) -> (u64, u64) {
    let start = rows.iter().map(|row| row.start).min().unwrap_or_default();
    (start, rows.iter().map(|row| row.end - start).max().unwrap_or_default())
}
