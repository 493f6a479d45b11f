//! What is shown of a text from outside: short, on one line, and safe to print.

use crate::log::printable;

/// Characters of a service's or a span's name.
pub const LONGEST_NAME: usize = 120;
const LONGEST_NOTE: usize = 4096;
const TOP_FRAMES: usize = 3;

/// The first frames of a JavaScript or a Python stack.
pub fn frames(stack: &str) -> Vec<String> {
    let frames = stack.lines().map(str::trim).filter(|line| line.starts_with("at ") || line.starts_with("File \""));
    frames.take(TOP_FRAMES).map(on_one_line).collect()
}

/// With each run of white space as one space.
pub fn on_one_line(text: &str) -> String {
    shown(&text.split_ascii_whitespace().take(LONGEST_NOTE).collect::<Vec<_>>().join(" "), LONGEST_NOTE)
}

/// Shortened and escaped.
pub fn shown(text: &str, longest: usize) -> String {
    match text.char_indices().nth(longest) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}
