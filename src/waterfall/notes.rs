//! The lines beneath a span's row.

use serde_json::Value as Json;

use super::line::{Colour, DIM, PLAIN, RED, cut_middle, wrap};
use super::tree::without_ids;
use super::{Row, duration};
use crate::log::printable;

const MOST_LINES: usize = 3;

type Notes = Vec<(Colour, String)>;

/// A query's text, and a failure's message with the top of its stack. `rows` repeat each other.
pub fn outline(rows: &[&Row], width: usize) -> Notes {
    let Row { name, statement, message, frames, .. } = rows[0];
    let statement =
        if rows.iter().all(|row| row.statement == *statement) { statement } else { &without_ids(statement) };
    let said = [(DIM, statement), (RED, message)].into_iter().filter(|(_, text)| !text.is_empty() && *text != name);
    let lines =
        said.flat_map(|(colour, text)| wrap(text, width, MOST_LINES).into_iter().map(move |line| (colour, line)));
    lines.chain(frames.iter().map(|text| (DIM, frame(text, width)))).collect()
}

/// A frame keeps its function and its file, and loses the folders between them.
fn frame(text: &str, width: usize) -> String {
    let function = text.find(['(', '"']).map_or("at ".len(), |at| at + 1);
    format!("  {}", cut_middle(text, function, width.saturating_sub(2)))
}

/// Everything that the span has. Nothing is cut.
pub fn details(row: &Row, width: usize) -> Notes {
    let mut notes = Notes::new();
    let mut add = |colour, indent: usize, text: &str| {
        for (index, line) in text.lines().enumerate() {
            let pieces = wrap(&printable(&line.replace('\t', "  ")), width.saturating_sub(indent + 2), usize::MAX);
            for (piece, text) in pieces.iter().enumerate() {
                notes.push((colour, " ".repeat(if index + piece == 0 { indent } else { indent + 2 }) + text));
            }
        }
    };
    let span = &row.whole;
    add(DIM, 0, &format!("{} span {}", text(&span["kind"]), row.span_id));
    add(RED, 0, &text(&span["statusMessage"]));
    attributes(span).for_each(|line| add(PLAIN, 0, &line));
    let events = items(&span["events"]).map(|event| {
        let offset = duration((event["offsetMs"].as_f64().unwrap_or_default() * 1e6) as u64);
        (event, format!("event {} at {offset}", text(&event["name"])))
    });
    let links = items(&span["links"])
        .map(|link| (link, format!("link to {} {}", text(&link["traceId"]), text(&link["spanId"]))));
    for (owner, title) in events.chain(links) {
        add(if owner["name"] == "exception" { RED } else { DIM }, 0, &title);
        attributes(owner).for_each(|line| add(PLAIN, 2, &line));
    }
    notes
}

fn attributes(owner: &Json) -> impl Iterator<Item = String> {
    owner["attributes"].as_object().into_iter().flatten().map(|(key, value)| format!("{key} = {}", text(value)))
}

fn items(value: &Json) -> impl Iterator<Item = &Json> {
    value.as_array().into_iter().flatten()
}

fn text(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}
