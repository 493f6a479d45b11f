//! All of a span as plain JSON, for `--json` and `--details`.

use serde_json::{Value as Json, json};

use super::{Row, extent};
use crate::attributes::Attributes;
use crate::log::is_unprintable;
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

/// One line, with the spans in order of start. JSON would allow some characters that a terminal acts on.
pub fn trace(rows: &[Row]) -> String {
    let (start, total) = extent(rows);
    let mut in_order: Vec<&Row> = rows.iter().collect();
    in_order.sort_by_key(|row| row.start);
    let trace = json!({
        "traceId": rows[0].trace_id,
        "startMs": milliseconds(start),
        "durationMs": milliseconds(total),
        "spans": in_order.iter().map(|row| &row.whole).collect::<Vec<_>>(),
    });
    let mut line = String::new();
    for letter in trace.to_string().chars() {
        if is_unprintable(letter) {
            line += &format!("\\u{:04x}", u32::from(letter));
        } else {
            line.push(letter);
        }
    }
    line + "\n"
}

fn attributes(attributes: &Attributes) -> Json {
    attributes.entries.iter().map(|(key, value)| (*key, value.to_json())).collect()
}

fn milliseconds(nanoseconds: u64) -> f64 {
    (nanoseconds / 1000) as f64 / 1e3
}
