//! What counts as a secret inside a URL. `js/operation/url.ts` applies the same rules for hooks.

use std::borrow::Cow;

/// The text that stands in for a secret.
pub const REDACTED: &str = "REDACTED";

/// Query keys whose values authorise a signed URL. They match case-sensitively.
pub const SIGNED_QUERY_KEYS: [&str; 7] = [
    "X-Amz-Signature",
    "X-Amz-Credential",
    "X-Amz-Security-Token",
    "AWSAccessKeyId",
    "Signature",
    "sig",
    "X-Goog-Signature",
];

/// Redacts the credentials and signed values of every URL in `text`. A bare query counts as a URL.
pub fn redact(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(|byte| byte == b'@' || byte == b'=') {
        return Cow::Borrowed(text);
    }
    let text = replace_spans(Cow::Borrowed(text), &format_args!("{REDACTED}:{REDACTED}"), credentials);
    replace_spans(text, &REDACTED, signed_value)
}

/// Replaces each range that `next(text, from)` finds.
fn replace_spans<'a>(
    text: Cow<'a, str>,
    with: &dyn std::fmt::Display,
    next: fn(&str, usize) -> Option<(usize, usize)>,
) -> Cow<'a, str> {
    let (mut result, mut done) = (String::new(), 0);
    while let Some((start, end)) = next(&text, done) {
        result += &format!("{}{with}", &text[done..start]);
        done = end;
    }
    if done == 0 { text } else { Cow::Owned(result + &text[done..]) }
}

fn credentials(text: &str, mut from: usize) -> Option<(usize, usize)> {
    loop {
        from += text[from..].find(':')? + 1;
        let Some(rest) = text[from..].strip_prefix("//") else { continue };
        let authority = rest.split(|c: char| c <= ' ' || matches!(c, '/' | '?' | '#')).next().unwrap_or_default();
        if let Some(at) = authority.rfind('@') {
            return Some((from + 2, from + 2 + at));
        }
    }
}

fn signed_value(text: &str, mut from: usize) -> Option<(usize, usize)> {
    loop {
        from += text[from..].find('=')? + 1;
        let is_key = |key: &&str| {
            let before = text[..from - 1].strip_suffix(*key);
            before.is_some_and(|before| before.is_empty() || before.ends_with(['?', '&', '#']))
        };
        if SIGNED_QUERY_KEYS.iter().any(is_key) {
            let length = text[from..].find(|c: char| c <= ' ' || matches!(c, '&' | '#' | '"'));
            return Some((from, length.map_or(text.len(), |length| from + length)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn redacts_queries_urls_and_messages() {
        assert_eq!(redact("sig=a&design=b&Signature="), "sig=REDACTED&design=b&Signature=REDACTED");
        assert_eq!(redact("next=http://u:p@w@h/?sig=1#top"), "next=http://REDACTED:REDACTED@h/?sig=REDACTED#top");
        assert_eq!(redact("fetching \"https://h/?sig=1\" failed"), "fetching \"https://h/?sig=REDACTED\" failed");
    }

    #[test]
    fn leaves_the_rest_unallocated() {
        assert!(matches!(redact("http://h/a@b?SIG=1&mail=a@b"), Cow::Borrowed(_)));
    }
}
