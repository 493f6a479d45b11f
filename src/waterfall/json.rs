//! One trace as one line of JSON, for scripts.

use serde_json::json;

use super::remark::Remark;
use super::row::{Row, extent};
use super::whole::milliseconds;
use crate::log::is_unprintable;

/// One line, in order of time, for at least one span or record. JSON would allow some characters that a terminal acts on.
pub fn trace(rows: &[Row], remarks: &[Remark]) -> String {
    let (trace_id, (start, total)) = match rows.first() {
        Some(row) => (&row.trace_id, extent(rows)),
        None => (&remarks[0].trace_id, (remarks[0].time, 0)),
    };
    let mut in_order: Vec<&Row> = rows.iter().collect();
    in_order.sort_by_key(|row| row.start);
    let trace = json!({
        "traceId": Some(trace_id).filter(|id| !id.is_empty()),
        "startMs": milliseconds(start),
        "durationMs": milliseconds(total),
        "spans": in_order.iter().map(|row| &row.whole).collect::<Vec<_>>(),
        "logs": remarks.iter().map(|remark| &remark.whole).collect::<Vec<_>>(),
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
