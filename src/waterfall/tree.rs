//! The spans of a trace under their parents, with repeated siblings folded into one branch.

use std::collections::{HashMap, HashSet};

use super::row::Row;

/// Levels below this are not indented further.
const DEEPEST_INDENT: usize = 16;

/// One line of the tree.
pub struct Branch<'a> {
    /// What is drawn before its name.
    pub fork: String,
    /// What is drawn before the lines beneath it.
    pub stem: String,
    /// One span, or those that repeat each other, in order of start.
    pub rows: Vec<&'a Row>,
}

/// Each row once. The children of folded rows are siblings, and so fold in their turn.
pub fn branches(rows: &[Row], folds: bool) -> Vec<Branch<'_>> {
    let mut by_start: Vec<usize> = (0..rows.len()).collect();
    by_start.sort_by_key(|&index| rows[index].start);
    let ids: HashSet<&str> = rows.iter().map(|row| row.span_id.as_str()).collect();
    let mut children: HashMap<&str, Vec<usize>> = HashMap::new();
    for &index in &by_start {
        children.entry(&rows[index].parent_id).or_default().push(index);
    }

    let (mut lines, mut is_taken) = (Vec::new(), vec![false; rows.len()]);
    let mut take = |index: &usize| !std::mem::replace(&mut is_taken[*index], true);
    let roots: Vec<usize> =
        by_start.iter().copied().filter(|&index| !ids.contains(rows[index].parent_id.as_str())).collect();
    // Spans that are each other's ancestors have no root, and come last.
    for mut root in group(rows, roots, folds).into_iter().chain(by_start.iter().map(|&index| vec![index])) {
        root.retain(&mut take);
        let mut stack = Vec::from_iter((!root.is_empty()).then_some((root, String::new(), String::new(), 0)));
        while let Some((members, fork, trunk, depth)) = stack.pop() {
            let below = members.iter().filter_map(|&index| children.remove(rows[index].span_id.as_str()));
            let mut below: Vec<usize> = below.flatten().filter(&mut take).collect();
            below.sort_by_key(|&index| rows[index].start);
            let stem = format!("{trunk}{}", if below.is_empty() { "  " } else { "│ " });
            lines.push(Branch { fork, stem, rows: members.iter().map(|&index| &rows[index]).collect() });
            for (from_last, child) in group(rows, below, folds).into_iter().rev().enumerate() {
                let (fork, stem) = if from_last == 0 { ("└ ", "  ") } else { ("├ ", "│ ") };
                let stem = if depth < DEEPEST_INDENT { stem } else { "" };
                stack.push((child, format!("{trunk}{fork}"), format!("{trunk}{stem}"), depth + 1));
            }
        }
    }
    lines
}

/// Siblings that did the same thing with the same result, each group where its first member is.
fn group(rows: &[Row], siblings: Vec<usize>, folds: bool) -> Vec<Vec<usize>> {
    let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for index in siblings {
        let Row { service, name, place, outcome, statement, has_key, message, .. } = &rows[index];
        let statement = if *has_key { without_ids(statement) } else { statement.clone() };
        let likeness = (service, name, without_ids(place), outcome, statement, message, (!folds).then_some(index));
        let place = *places.entry(likeness).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(index);
    }
    groups
}

/// A URL's path or a cache's key, with `…` for each part that has a digit in it. A host and a version stay.
pub fn without_ids(text: &str) -> String {
    let (host, rest) = text.split_at(text.find(['/', ' ']).unwrap_or(text.len()));
    let is_separator = |letter: char| matches!(letter, '/' | ':' | ' ' | '.');
    let parts = rest.split_inclusive(is_separator).flat_map(|part| {
        let word = part.trim_end_matches(is_separator);
        let is_version = word.len() <= 3 && word.starts_with('v');
        if word.contains(|letter: char| letter.is_ascii_digit()) && !is_version {
            ["…", &part[word.len()..]]
        } else {
            [part, ""]
        }
    });
    [host].into_iter().chain(parts).collect()
}
