//! The user's regular expressions. The `regex` crate never backtracks, so none can take exponential time.

use std::ops::Range;

use regex::Regex;

/// Compiled patterns.
#[derive(Default)]
pub struct Patterns(Vec<Regex>);

impl Patterns {
    /// The problem names the first pattern that is refused.
    pub fn compile<'a>(sources: impl IntoIterator<Item = &'a str>) -> Result<Self, String> {
        let compile = |source| {
            Regex::new(source).map_err(|error| {
                // A syntax error draws the pattern over several lines, and ends with the cause.
                let shown = error.to_string();
                let cause = shown.lines().last().unwrap_or_default().trim_start_matches("error: ");
                format!("\"{source}\" is not a valid pattern: {cause}")
            })
        };
        sources.into_iter().map(compile).collect::<Result<_, _>>().map(Self)
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What any pattern matches. Each sees the whole text, so that one's replacement cannot hide half of another's match.
    pub fn find(&self, text: &str) -> Vec<Range<usize>> {
        let matches = self.0.iter().flat_map(|pattern| pattern.find_iter(text));
        let mut ranges: Vec<_> = matches.filter(|found| !found.is_empty()).map(|found| found.range()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|later, earlier| {
            let overlaps = later.start < earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(later.end);
            }
            overlaps
        });
        ranges
    }
}
