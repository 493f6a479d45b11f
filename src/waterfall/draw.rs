//! One trace as a tree, with a bar for each span.

use std::collections::{HashMap, HashSet};

use unicode_width::UnicodeWidthStr;

use super::Row;

const BAR_WIDTH: u128 = 24;
/// Levels below this are not indented further.
const DEEPEST_INDENT: usize = 16;

const DIM: &str = "2";
const RED: &str = "31";
const CYAN: &str = "36";

/// Draws the spans of one trace, followed by an empty line.
pub fn draw(rows: &[Row], use_colour: bool) -> String {
    let Some(start) = rows.iter().map(|row| row.start).min() else { return String::new() };
    let total = rows.iter().map(|row| row.end - start).max().unwrap_or_default();
    let paint =
        |colour: &str, text: &str| if use_colour { format!("\x1b[{colour}m{text}\x1b[0m") } else { text.to_owned() };
    let pad = |text: &str, width: usize| format!("{text}{}", " ".repeat(width - text.width()));

    let lines = tree(rows);
    let service_width = rows.iter().map(|row| row.service.width()).max().unwrap_or_default();
    let label_width = lines.iter().map(|(label, _)| label.width()).max().unwrap_or_default();
    let plural = if rows.len() == 1 { "" } else { "s" };
    let mut drawing = format!("trace {}  {}  {} span{plural}\n", rows[0].trace_id, duration(total), rows.len());
    for (label, row) in lines {
        let column = |time: u64| u128::from(time - start) * BAR_WIDTH / u128::from(total.max(1));
        let from = column(row.start).min(BAR_WIDTH - 1);
        let to = column(row.end).max(from + 1);
        let cells = |cell: &str, count: u128| cell.repeat(count as usize);
        let colour = if row.has_failed { RED } else { CYAN };
        drawing += &format!(
            "{}  {}  {}{}{}  {:>8}  {}\n",
            paint(DIM, &pad(&row.service, service_width)),
            pad(&label, label_width),
            paint(DIM, &cells("·", from)),
            paint(colour, &cells("█", to - from)),
            paint(DIM, &cells("·", BAR_WIDTH - to)),
            duration(row.end - row.start),
            paint(colour, &row.outcome),
        );
    }
    drawing + "\n"
}

/// Each row once, under its parent and in order of start, with its branch drawn before its label.
fn tree(rows: &[Row]) -> Vec<(String, &Row)> {
    let mut by_start: Vec<usize> = (0..rows.len()).collect();
    by_start.sort_by_key(|&index| rows[index].start);
    let ids: HashSet<&str> = rows.iter().map(|row| row.span_id.as_str()).collect();
    let mut children: HashMap<&str, Vec<usize>> = HashMap::new();
    for &index in &by_start {
        children.entry(&rows[index].parent_id).or_default().push(index);
    }

    let (mut lines, mut is_drawn) = (Vec::new(), vec![false; rows.len()]);
    // Spans that are each other's ancestors have no root, and come last.
    let roots = by_start.iter().filter(|&&index| !ids.contains(rows[index].parent_id.as_str()));
    for &root in roots.chain(&by_start) {
        let mut stack = vec![(root, String::new(), String::new(), 0)];
        while let Some((index, branch, trunk, depth)) = stack.pop() {
            if std::mem::replace(&mut is_drawn[index], true) {
                continue;
            }
            let row = &rows[index];
            lines.push((branch + &row.label, row));
            for (from_last, child) in children.remove(row.span_id.as_str()).into_iter().flatten().rev().enumerate() {
                let (fork, stem) = if from_last == 0 { ("└ ", "  ") } else { ("├ ", "│ ") };
                let stem = if depth < DEEPEST_INDENT { stem } else { "" };
                stack.push((child, format!("{trunk}{fork}"), format!("{trunk}{stem}"), depth + 1));
            }
        }
    }
    lines
}

fn duration(nanoseconds: u64) -> String {
    match nanoseconds as f64 {
        time if time < 1e6 => format!("{:.0} µs", time / 1e3),
        time if time < 1e9 => format!("{:.1} ms", time / 1e6),
        time => format!("{:.2} s", time / 1e9),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(id: &str, parent: &str, from_ms: u64, to_ms: u64) -> Row {
        Row {
            trace_id: "t".into(),
            span_id: id.into(),
            parent_id: parent.into(),
            service: "shop".into(),
            label: id.into(),
            start: from_ms * 1_000_000,
            end: to_ms * 1_000_000,
            outcome: "ok".into(),
            ..Row::default()
        }
    }

    #[test]
    fn draws_children_under_their_parents() {
        let rows = [
            row("late", "root", 24, 24),
            row("茶", "early", 6, 9),
            row("early", "root", 0, 12),
            row("root", "", 0, 24),
        ];
        let expected = "\
trace t  24.0 ms  4 spans
shop  root     ████████████████████████   24.0 ms  ok
shop  ├ early  ████████████············   12.0 ms  ok
shop  │ └ 茶   ······███···············    3.0 ms  ok
shop  └ late   ·······················█      0 µs  ok

";
        assert_eq!(draw(&rows, false), expected);
        assert!(draw(&rows, true).contains("\x1b[36m███\x1b[0m"));
    }

    #[test]
    fn cycles_and_very_deep_traces_are_drawn_once() {
        assert_eq!(draw(&[row("a", "b", 0, 1), row("b", "a", 0, 1)], false).lines().count(), 4);
        let deep: Vec<Row> = (0..20_000).map(|n| row(&(n + 1).to_string(), &n.to_string(), 0, 1)).collect();
        assert!(draw(&deep, false).lines().all(|line| line.width() < 100));
    }
}
