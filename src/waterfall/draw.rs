//! One trace as a tree, with a bar for each branch.

use std::collections::HashMap;

use unicode_width::UnicodeWidthStr;

use super::line::{CYAN, Colour, DIM, PLAIN, RED, YELLOW, cut, duration, join, pad};
use super::notes;
use super::remark::Remark;
use super::row::{Row, extent};
use super::tree::{Branch, branches, without_ids};

const WIDEST_BAR: usize = 24;
const NARROWEST_BAR: usize = 8;
/// An HTTP status and a cross.
const STATUS: usize = 5;
const DURATION: usize = 8;
const GAP: (Colour, &str) = (PLAIN, "  ");

/// The widths of the columns that can give way.
struct Columns {
    service: usize,
    label: usize,
    bar: usize,
    outcome: usize,
}

impl Columns {
    /// Each gives up first what is missed least. An error's type is also on the line beneath it.
    fn fit(mut self, width: usize) -> Self {
        let mut excess =
            (self.service + self.label + self.bar + DURATION + self.outcome + 4 * GAP.1.len()).saturating_sub(width);
        let widest_outcome = self.outcome;
        let mut shrink = |column: &mut usize, least: usize| {
            let given = column.saturating_sub(least).min(excess);
            *column -= given;
            excess -= given;
        };
        shrink(&mut self.service, 16);
        shrink(&mut self.outcome, 20);
        shrink(&mut self.bar, 12);
        shrink(&mut self.label, 36);
        shrink(&mut self.outcome, STATUS);
        shrink(&mut self.service, 8);
        shrink(&mut self.bar, NARROWEST_BAR);
        shrink(&mut self.label, 16);
        shrink(&mut self.bar, 0);
        // Half of an error's type says nothing, so the bar has that room.
        if (STATUS..widest_outcome.min(20)).contains(&self.outcome) {
            self.bar = WIDEST_BAR.min(self.bar + self.outcome - STATUS);
            self.outcome = STATUS;
        }
        self
    }
}

/// Draws the spans of one trace, followed by an empty line. There is at least one.
pub fn draw(rows: &[Row], remarks: &[Remark], shows_details: bool, width: usize, uses_colour: bool) -> String {
    let (start, total) = extent(rows);
    let branches = branches(rows, !shows_details);
    let labels: Vec<_> = branches.iter().map(label).collect();
    let widest = |text: fn(&Row) -> &str| rows.iter().map(|row| text(row).width()).max().unwrap_or_default();
    let columns = Columns {
        service: widest(|row| &row.service),
        label: labels.iter().map(|(name, count)| name.width() + count.width()).max().unwrap_or_default(),
        bar: WIDEST_BAR,
        outcome: widest(|row| &row.outcome),
    }
    .fit(width);

    let mut by_span: HashMap<&str, Vec<&Remark>> = rows.iter().map(|row| (row.span_id.as_str(), Vec::new())).collect();
    for remark in remarks {
        // One whose own span has not come stands under the first.
        let owner = if by_span.contains_key(&*remark.span_id) { &remark.span_id } else { &branches[0].rows[0].span_id };
        by_span.entry(owner).or_default().push(remark);
    }

    let plural = if rows.len() == 1 { "" } else { "s" };
    let heading = format!("trace {}  {}  {} span{plural}", rows[0].trace_id, duration(total), rows.len());
    let mut drawing = join(&[(PLAIN, &heading)], width, uses_colour);
    for (Branch { stem, rows, .. }, (name, count)) in branches.iter().zip(&labels) {
        let row = rows[0];
        let colour = if row.has_failed { RED } else { CYAN };
        let service = pad(&cut(&row.service, columns.service), columns.service);
        let name = cut(name, columns.label.saturating_sub(count.width()));
        let count = pad(count, columns.label.saturating_sub(name.width()));
        let bar = bar(rows, start, total, columns.bar);
        let spent =
            format!("{:>DURATION$}", duration(rows.iter().fold(0, |sum, row| sum.saturating_add(row.end - row.start))));
        let outcome = if row.outcome.width() > columns.outcome && columns.outcome <= STATUS {
            row.outcome.split_inclusive('✗').next().unwrap_or_default()
        } else {
            &row.outcome
        };
        let mut parts = vec![
            (DIM, service.as_str()),
            GAP,
            (PLAIN, &name),
            (if rows.len() > 1 { YELLOW } else { PLAIN }, &count),
            GAP,
        ];
        parts.extend(bar.iter().map(|(is_filled, cells)| (if *is_filled { colour } else { DIM }, cells.as_str())));
        parts.extend([GAP, (PLAIN, &spent), GAP, (colour, outcome)]);
        drawing += &join(&parts, width, uses_colour);

        // In a narrow terminal, a deep note needs its room more than its indent.
        let margin = cut(&format!("{}{}{stem}", " ".repeat(columns.service), GAP.1), width / 2);
        let room = width - margin.width();
        let own = if shows_details { notes::details(row, room) } else { notes::outline(rows, room) };
        let logged = rows.iter().filter_map(|row| by_span.remove(&*row.span_id)).flatten().collect();
        for (colour, note) in own.into_iter().chain(notes::remarks(logged, shows_details, room)) {
            drawing += &join(&[(PLAIN, &margin), (colour, &note)], width, uses_colour);
        }
    }
    drawing + "\n"
}

/// The lines of a log record that has no span to stand under.
pub fn draw_alone(remark: &Remark, shows_details: bool, width: usize, uses_colour: bool) -> String {
    let margin = format!("{}  ", cut(&remark.service, width / 4));
    let blank = " ".repeat(margin.width());
    let mut lines = notes::remark(remark, shows_details, width.saturating_sub(blank.len()));
    lines.extend(
        (shows_details && !remark.trace_id.is_empty()).then(|| (DIM, format!("  in trace {}", remark.trace_id))),
    );
    let margins = [&margin].into_iter().chain(std::iter::repeat(&blank));
    lines
        .iter()
        .zip(margins)
        .map(|((colour, text), margin)| join(&[(DIM, margin), (colour, text)], width, uses_colour))
        .collect()
}

/// The branch with its name, and its count if it is folded.
fn label(Branch { fork, rows, .. }: &Branch) -> (String, String) {
    let Row { name, place, .. } = rows[0];
    let place = if rows.iter().all(|row| row.place == *place) { place } else { &without_ids(place) };
    let count = if rows.len() > 1 { format!(" ×{}", rows.len()) } else { String::new() };
    (format!("{fork}{name}{}{place}", if place.is_empty() { "" } else { " " }), count)
}

/// Runs of cells, and whether any of the rows was at work in each.
fn bar(rows: &[&Row], start: u64, total: u64, width: usize) -> Vec<(bool, String)> {
    let column = |time: u64| (u128::from(time - start) * width as u128 / u128::from(total.max(1))) as usize;
    let mut cells = vec![false; width];
    for row in rows.iter().filter(|_| width > 0) {
        let from = column(row.start).min(width - 1);
        cells[from..column(row.end).max(from + 1)].fill(true);
    }
    let runs = cells.chunk_by(|a, b| a == b);
    runs.map(|run| (run[0], if run[0] { "█" } else { "·" }.repeat(run.len()))).collect()
}
