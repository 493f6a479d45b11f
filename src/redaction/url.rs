//! Finds the secrets of the URLs in a text, in time that is linear in its length.

use std::ops::Range;

use super::keys::SecretKeys;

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

/// Each user name with its password.
pub fn credentials(text: &str) -> Vec<Range<usize>> {
    let user = |(at, mark): (usize, &str)| {
        let start = at + mark.len();
        let authority = text[start..].split(|c: char| c <= ' ' || matches!(c, '/' | '?' | '#')).next()?;
        Some(start..start + authority.rfind('@')?)
    };
    text.match_indices("://").filter_map(user).collect()
}

/// The value of each secret key, also in a URL that is percent-encoded as another key's value.
pub fn secret_values(text: &str, shape: Shape, keys: &SecretKeys) -> Vec<Range<usize>> {
    let bytes = text.as_bytes();
    let is_end = |byte: u8| byte <= b' ' || (byte == b'"' && shape == Shape::Prose);
    let escaped = |at: usize, code: &[u8]| bytes.get(at..at + 3).is_some_and(|there| there.eq_ignore_ascii_case(code));
    let mut found = Vec::new();
    let mut is_in_query = shape != Shape::Prose;
    // Where the key that is being read began.
    let (mut key, mut inner_key) = ((shape == Shape::Query).then_some(0), None);
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        let is_secret = |start: &usize| keys.include(&text[*start..at]);
        let mut value = None;
        match byte {
            b'?' | b'#' => (is_in_query, key, inner_key) = (true, Some(at + 1), None),
            b'&' | b';' if is_in_query => (key, inner_key) = (Some(at + 1), None),
            b'=' => value = key.take().or(inner_key.take()).filter(is_secret).map(|_| (at + 1, false)),
            b'%' if is_in_query && [b"%3F", b"%26", b"%23"].iter().any(|code| escaped(at, *code)) => {
                inner_key = Some(at + 3)
            }
            b'%' if escaped(at, b"%3D") => value = inner_key.take().filter(is_secret).map(|_| (at + 3, true)),
            _ if is_end(byte) => (is_in_query, key, inner_key) = (shape != Shape::Prose, None, None),
            _ => {}
        }
        at += 1;
        if let Some((start, is_inner)) = value {
            let ends = |&at: &usize| {
                is_end(bytes[at]) || matches!(bytes[at], b'&' | b'#') || (is_inner && escaped(at, b"%26"))
            };
            at = (start..bytes.len()).find(ends).unwrap_or(bytes.len());
            found.push(start..at);
        }
    }
    found
}
