//! The lines beneath a span's row.

use serde_json::Value as Json;

use super::line::{Colour, DIM, PLAIN, RED, cut_middle, duration, wrap};
use super::remark::Remark;
use super::row::Row;
use super::tree::without_ids;
use crate::log::printable;

const MOST_LINES: usize = 3;
/// Log records beneath one row of an outline.
const MOST_REMARKS: usize = 20;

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
    let mut add = |colour, indent, text: &str| notes.extend(uncut(colour, indent, text, width));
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

/// The log records of one row, in order. Where there are too many, the most severe are kept.
pub fn remarks(mut remarks: Vec<&Remark>, shows_details: bool, width: usize) -> Notes {
    let hidden = if shows_details { 0 } else { remarks.len().saturating_sub(MOST_REMARKS) };
    if hidden > 0 {
        remarks.sort_by_key(|remark| (std::cmp::Reverse(remark.severity), remark.time));
        remarks.truncate(MOST_REMARKS);
    }
    remarks.sort_by_key(|remark| remark.time);
    let more = (hidden > 0).then(|| (DIM, format!("and {hidden} more logged")));
    remarks.into_iter().flat_map(|each| remark(each, shows_details, width)).chain(more).collect()
}

/// One log record.
pub fn remark(remark: &Remark, shows_details: bool, width: usize) -> Notes {
    if shows_details {
        let heading =
            ["severity", "eventName", "body"].map(|key| &remark.whole[key]).into_iter().filter(|part| !part.is_null());
        let heading = uncut(remark.colour(), 0, &heading.map(text).collect::<Vec<_>>().join(" "), width);
        return heading
            .into_iter()
            .chain(attributes(&remark.whole).flat_map(|line| uncut(PLAIN, 2, &line, width)))
            .collect();
    }
    let lines = wrap(&remark.text, width.saturating_sub(2), MOST_LINES).into_iter().enumerate();
    let lines = lines.map(|(index, line)| (remark.colour(), if index == 0 { line } else { format!("  {line}") }));
    lines.chain(remark.frames.iter().map(|text| (DIM, frame(text, width)))).collect()
}

/// All of a text, with the lines after its first indented further.
fn uncut(colour: Colour, indent: usize, text: &str, width: usize) -> Notes {
    let pieces = text
        .lines()
        .flat_map(|line| wrap(&printable(&line.replace('\t', "  ")), width.saturating_sub(indent + 2), usize::MAX));
    pieces
        .enumerate()
        .map(|(index, text)| (colour, " ".repeat(if index == 0 { indent } else { indent + 2 }) + &text))
        .collect()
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
