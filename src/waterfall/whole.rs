//! All of a span or a log record as plain JSON, for `--json` and `--details`.

use serde_json::{Value as Json, json};

use crate::attributes::Attributes;
use crate::logs::entry::Entry;
use crate::logs::severity;
use crate::tracing::span::{Event, Link, Span};

const KINDS: [&str; 6] = ["internal", "internal", "server", "client", "producer", "consumer"];
const STATUSES: [&str; 3] = ["unset", "ok", "error"];

/// `docs/tail.md` describes the fields.
pub fn span(service: &str, span: &Span) -> Json {
    let event = |event: &Event| {
        let offset = milliseconds(event.time.saturating_sub(span.start));
        json!({ "name": event.name, "offsetMs": offset, "attributes": attributes(&event.attributes) })
    };
    let link = |Link { to, attributes: given }: &Link| {
        let (trace_id, span_id) = (format!("{:032x}", to.trace_id), format!("{:016x}", to.span_id));
        json!({ "traceId": trace_id, "spanId": span_id, "attributes": attributes(given) })
    };
    json!({
        "spanId": format!("{:016x}", span.identity.span_id),
        "parentSpanId": (span.parent_id != 0).then(|| format!("{:016x}", span.parent_id)),
        "service": service,
        "name": span.name,
        "kind": KINDS.get(span.kind as usize).unwrap_or(&KINDS[0]),
        "startMs": milliseconds(span.start),
        "durationMs": milliseconds(span.end.saturating_sub(span.start)),
        "status": STATUSES.get(span.status as usize).unwrap_or(&STATUSES[0]),
        "statusMessage": span.status_message,
        "attributes": attributes(&span.attributes),
        "events": span.events.iter().map(event).collect::<Json>(),
        "links": span.links.iter().map(link).collect::<Json>(),
    })
}

/// The same for a log record.
pub fn entry(service: &str, entry: &Entry) -> Json {
    let level = [severity::name(entry.severity), entry.level].into_iter().find(|name| !name.is_empty());
    json!({
        "spanId": (entry.trace_id != 0).then(|| format!("{:016x}", entry.span_id)),
        "service": service,
        "timeMs": milliseconds(if entry.time == 0 { entry.observed } else { entry.time }),
        "severity": level,
        "eventName": Some(&entry.event_name).filter(|name| !name.is_empty()),
        "body": entry.body.as_ref().map(|body| body.to_json()),
        "attributes": attributes(&entry.attributes),
    })
}

fn attributes(attributes: &Attributes) -> Json {
    attributes.entries.iter().map(|(key, value)| (*key, value.to_json())).collect()
}

/// To the microsecond.
pub fn milliseconds(nanoseconds: u64) -> f64 {
    (nanoseconds / 1000) as f64 / 1e3
}
