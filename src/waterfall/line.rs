//! Text measured in a terminal's cells.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The parameters of an escape code. The empty one paints nothing.
pub type Colour = &'static str;

pub const PLAIN: Colour = "";
pub const DIM: Colour = "2";
pub const RED: Colour = "31";
pub const YELLOW: Colour = "33";
pub const CYAN: Colour = "36";

/// The parts as one line that is no wider than `width`.
pub fn join(parts: &[(Colour, &str)], width: usize, uses_colour: bool) -> String {
    let (mut line, mut room) = (String::new(), width);
    for (colour, text) in parts {
        let text = cut(text, room);
        room = room.saturating_sub(text.width());
        line += &if uses_colour && !colour.is_empty() && !text.is_empty() {
            format!("\x1b[{colour}m{text}\x1b[0m")
        } else {
            text
        };
    }
    line + "\n"
}

/// With `…` in the place of what does not fit.
pub fn cut(text: &str, width: usize) -> String {
    match width {
        _ if text.width() <= width => text.to_owned(),
        0 => String::new(),
        _ => format!("{}…", head(text, width - 1)),
    }
}

/// Like [`cut`], but it keeps the end too, which is where a path has its file.
pub fn cut_middle(text: &str, keep: usize, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let start = head(text, keep.min(width / 2));
    let excess = text.width() + start.width() + 1 - width;
    let dropped = head(text, excess).len();
    let end = if text[..dropped].width() < excess {
        text[dropped..].chars().skip(1).collect()
    } else {
        text[dropped..].to_owned()
    };
    format!("{start}…{end}")
}

/// Spaces after the text, up to `width`.
pub fn pad(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// At most `most` lines, broken at spaces where there is one.
pub fn wrap(mut text: &str, width: usize, most: usize) -> Vec<String> {
    let mut lines = Vec::new();
    loop {
        let fitting = head(text, width.max(2));
        if fitting.len() == text.len() || lines.len() + 1 == most {
            lines.push(cut(text, width));
            return lines;
        }
        let space = if text[fitting.len()..].starts_with(' ') { None } else { fitting.rfind(' ') };
        let end = space.filter(|&at| at > fitting.len() / 2).unwrap_or(fitting.len());
        lines.push(text[..end].to_owned());
        text = text[end..].strip_prefix(' ').unwrap_or(&text[end..]);
    }
}

/// A time in the unit that suits it.
pub fn duration(nanoseconds: u64) -> String {
    match nanoseconds as f64 {
        time if time < 999.5e3 => format!("{:.0} µs", time / 1e3),
        time if time < 999.95e6 => format!("{:.1} ms", time / 1e6),
        time => format!("{:.2} s", time / 1e9),
    }
}

/// The longest start that fits.
fn head(text: &str, width: usize) -> &str {
    let mut used = 0;
    let mut letters = text.char_indices();
    let beyond = letters.find(|&(_, letter)| {
        // This selector widens the emoji before it.
        used += if letter == '\u{fe0f}' { 1 } else { letter.width().unwrap_or(1) };
        used > width
    });
    &text[..beyond.map_or(text.len(), |(at, _)| at)]
}
