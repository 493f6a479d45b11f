//! Finds the secrets of the URLs in a text, in time that is linear in its length.

use std::ops::Range;

use super::keys::SecretKeys;

/// A character that has been percent-encoded four times over.
const LONGEST_ESCAPE: usize = 9;

/// What a text is known to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A query, without its `?`.
    Query,
    /// One URL, or a request's target.
    Url,
    /// Anything. Only what follows a `?` or a `#` in the same word is a query, and a quotation mark ends it.
    Prose,
}

impl Shape {
    /// That of an attribute's value.
    pub fn of(key: &str) -> Self {
        match key {
            "url.query" => Self::Query,
            "url.full" | "http.url" | "http.target" => Self::Url,
            _ => Self::Prose,
        }
    }
}

/// The byte at `at`, and how long it is as written: 1, or more for `%XX`, `%25XX` and so on, as URLs in queries have them.
fn decoded(bytes: &[u8], at: usize) -> Option<(u8, usize)> {
    let hex = |at: usize| {
        Some((char::from(*bytes.get(at)?).to_digit(16)? * 16 + char::from(*bytes.get(at + 1)?).to_digit(16)?) as u8)
    };
    let (mut byte, mut length) = (*bytes.get(at)?, 1);
    while byte == b'%' && length < LONGEST_ESCAPE {
        let Some(next) = hex(at + length) else { break };
        (byte, length) = (next, length + 2);
    }
    Some((byte, length))
}

/// Each byte from `at` on, with its place and length.
fn characters(bytes: &[u8], mut at: usize) -> impl Iterator<Item = (usize, u8, usize)> {
    std::iter::from_fn(move || {
        let (byte, length) = decoded(bytes, at)?;
        at += length;
        Some((at - length, byte, length))
    })
}

/// Each user name with its password. A mark counts only if it is encoded no more often than the URL's `://`.
pub fn credentials(text: &str) -> Vec<Range<usize>> {
    let bytes = text.as_bytes();
    if memchr::memchr2(b'@', b'%', bytes).is_none() {
        return Vec::new();
    }
    let user = |(at, byte, length): (usize, u8, usize)| {
        let is_slash = |nth: usize| decoded(bytes, at + nth * length) == Some((b'/', length));
        let start = (byte == b':' && is_slash(1) && is_slash(2)).then_some(at + 3 * length)?;
        let marks = characters(bytes, start).filter(|&(_, _, own)| own <= length);
        let is_end =
            |byte: u8, own: usize| byte <= b' ' || matches!(byte, b'/' | b'?' | b'#') || (byte == b'&' && own < length);
        let (end, ..) =
            marks.take_while(|&(_, byte, own)| !is_end(byte, own)).filter(|&(_, byte, _)| byte == b'@').last()?;
        Some(start..end)
    };
    let mut done = 0;
    let is_apart = |range: &Range<usize>| {
        range.start >= done && {
            done = range.end;
            true
        }
    };
    characters(bytes, 0).filter_map(user).filter(is_apart).collect()
}

/// The value of each secret key, also in a URL that is percent-encoded as another key's value.
pub fn secret_values(text: &str, shape: Shape, keys: &SecretKeys) -> Vec<Range<usize>> {
    let bytes = text.as_bytes();
    let is_end = |byte: u8, length: usize| length == 1 && (byte <= b' ' || (byte == b'"' && shape == Shape::Prose));
    let mut found = Vec::new();
    let mut is_in_query = shape != Shape::Prose;
    // Where the key that is being read began.
    let (mut key, mut inner_key) = ((shape == Shape::Query).then_some(0), None);
    let mut at = 0;
    while let Some((byte, length)) = decoded(bytes, at) {
        let mut next = at + length;
        let mut read = None;
        match (byte, length) {
            (b'?' | b'#', 1) => (is_in_query, key, inner_key) = (true, Some(next), None),
            (b'&' | b';', 1) if is_in_query => (key, inner_key) = (Some(next), None),
            (b'?' | b'#' | b'&', _) if is_in_query => inner_key = Some(next),
            (b'=', 1) => read = key.take().or(inner_key.take()),
            (b'=', _) => read = inner_key.take(),
            _ if is_end(byte, length) => (is_in_query, key, inner_key) = (shape != Shape::Prose, None, None),
            _ => {}
        }
        if read.is_some_and(|start| keys.include(&text[start..at])) {
            let ends = |&(_, byte, own): &(usize, u8, usize)| {
                is_end(byte, own) || (own <= length && matches!(byte, b'&' | b'#'))
            };
            let end = characters(bytes, next).find(ends).map_or(bytes.len(), |(at, ..)| at);
            found.push(next..end);
            next = end;
        }
        // Prose has no key before its next query, and most statements of SQL are prose with a `=`.
        at = match is_in_query {
            true => next,
            false => memchr::memchr2(b'?', b'#', &bytes[next..]).map_or(bytes.len(), |distance| next + distance),
        };
    }
    found
}
