//! Takes secrets out of what is exported: those in URLs, and whatever matches the user's patterns.
//!
//! Hooks get a narrower rule, which `js/vocabulary/url.ts` applies: credentials, and [`SIGNED_QUERY_KEYS`] as written.

pub mod keys;
pub mod patterns;
pub mod url;

use std::borrow::Cow;
use std::ops::Range;

use self::keys::SecretKeys;
use self::patterns::Patterns;
use self::url::Shape;
use crate::attributes::{Attributes, Value};

/// The text that stands in for a secret.
pub const REDACTED: &str = "REDACTED";

/// Query keys whose values authorise a signed URL. No setting keeps them.
pub const SIGNED_QUERY_KEYS: [&str; 7] = [
    "X-Amz-Signature",
    "X-Amz-Credential",
    "X-Amz-Security-Token",
    "AWSAccessKeyId",
    "Signature",
    "sig",
    "X-Goog-Signature",
];

/// The rules in force.
#[derive(Default)]
pub struct Redactor {
    /// `redactedQueryKeys`.
    pub keys: SecretKeys,
    /// `redactPatterns`.
    pub patterns: Patterns,
}

impl Redactor {
    /// Redacts an attribute's value, at any depth.
    pub fn value(&self, key: &str, value: &mut Value) {
        match value {
            Value::Text(text) => self.text(text, || Shape::of(key)),
            Value::List(items) => items.iter_mut().for_each(|item| self.value(key, item)),
            Value::Map(entries) => entries.iter_mut().for_each(|(key, item)| self.value(key, item)),
            _ => {}
        }
    }

    /// Leaves a text that holds no secret as it is, unallocated.
    #[inline]
    pub fn text(&self, text: &mut Cow<str>, shape: impl FnOnce() -> Shape) {
        if may_hold_url(text.as_bytes()) {
            self.urls(text, shape());
        }
        if !self.patterns.is_empty() {
            replace(text, REDACTED, |text| self.patterns.find(text));
        }
    }

    #[inline(never)]
    fn urls(&self, text: &mut Cow<str>, shape: Shape) {
        replace(text, "REDACTED:REDACTED", url::credentials);
        replace(text, REDACTED, |text| url::secret_values(text, shape, &self.keys));
    }

    /// Redacts each value.
    pub fn attributes(&self, attributes: &mut Attributes) {
        for (key, value) in &mut attributes.entries {
            match value {
                Value::Text(text) => self.text(text, || Shape::of(key)),
                _ => self.value(key, value),
            }
        }
    }
}

/// Most values are a few bytes long, and for those a vector search costs more than it saves.
#[inline]
fn may_hold_url(text: &[u8]) -> bool {
    if text.len() < 16 {
        text.iter().any(|byte| matches!(byte, b'=' | b'@' | b'%'))
    } else {
        memchr::memchr3(b'=', b'@', b'%', text).is_some()
    }
}

/// `find` gives ranges that are in order and do not overlap.
#[inline(never)]
fn replace(text: &mut Cow<str>, with: &str, find: impl Fn(&str) -> Vec<Range<usize>>) {
    let ranges = find(text);
    if ranges.is_empty() {
        return;
    }
    let (mut result, mut done) = (String::with_capacity(text.len()), 0);
    for range in ranges {
        result.extend([&text[done..range.start], with]);
        done = range.end;
    }
    *text = Cow::Owned(result + &text[done..]);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn redacted(redactor: &Redactor, key: &str, text: &str) -> String {
        let mut text = text.into();
        redactor.text(&mut text, || Shape::of(key));
        text.into_owned()
    }

    #[test]
    fn redacts_queries_urls_and_messages() {
        let cases = [
            ("url.query", "sig=a&design=b&Signature=", "sig=REDACTED&design=b&Signature=REDACTED"),
            ("url.query", "password=a\"b=?c&d=1;Token=2", "password=REDACTED&d=1;Token=REDACTED"),
            ("url.query", "to=http://u:p@w@h/?sig=1#top", "to=http://REDACTED:REDACTED@h/?sig=REDACTED#top"),
            ("url.query", "to=%2Fa%3fcode%3d1%26b%3D2&c=3", "to=%2Fa%3fcode%3dREDACTED%26b%3D2&c=3"),
            (
                "url.query",
                "db=pg%3A%2F%2Fu%3Ap%2540%40h%2Fd&to=a%40b",
                "db=pg%3A%2F%2FREDACTED:REDACTED%40h%2Fd&to=a%40b",
            ),
            ("url.query", "a=http%3A%2F%2Fh&to=a%40b", "a=http%3A%2F%2Fh&to=a%40b"),
            ("url.query", "to=%252Fx%253Ftoken%253D1%2526b%253D2", "to=%252Fx%253Ftoken%253DREDACTED%2526b%253D2"),
            ("url.query", "pg%3A%2F%2Fu%3Ap%40h%3Ftoken%3D1", "pg%3A%2F%2FREDACTED:REDACTED%40h%3Ftoken%3DREDACTED"),
            ("url.query", "token=a%26b%23c&d=1", "token=REDACTED&d=1"),
            ("url.full", "http://h/a#access_token=1", "http://h/a#access_token=REDACTED"),
            ("exception.message", "get \"https://h/?key=1\" failed", "get \"https://h/?key=REDACTED\" failed"),
            ("note", "a = ? é/x?key=1 or %3F b#token=2 c", "a = ? é/x?key=REDACTED or %3F b#token=REDACTED c"),
            ("filter", "code=US&key=1, or is it? key=2", "code=US&key=1, or is it? key=2"),
        ];
        for (key, text, expected) in cases {
            assert_eq!(redacted(&Redactor::default(), key, text), expected);
        }
    }

    #[test]
    fn leaves_the_rest_unallocated() {
        let mut text = "http://h/a@b?design=1&mail=a@b".into();
        Redactor::default().text(&mut text, || Shape::Url);
        assert!(matches!(text, Cow::Borrowed(_)));
    }

    #[test]
    fn matches_that_overlap_go_as_one_and_empty_ones_stay() {
        let patterns = Patterns::compile(["abc", "bcd", "x*", "RED"]).unwrap();
        let redactor = Redactor { patterns, ..Redactor::default() };
        assert_eq!(redacted(&redactor, "a", "é abcd xx abc"), "é REDACTED REDACTED REDACTED");
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn a_secret_is_gone_whatever_surrounds_it(before in "[a-z=&?%3FD26;é#/]{0,20}", after in "[a-z=?%3FD26;é\"]{0,9}") {
            let query = format!("{before}&api_key=SECRET{after}SECRET&{before}");
            prop_assert!(!redacted(&Redactor::default(), "url.query", &query).contains("SECRET"));
        }
    }
}
