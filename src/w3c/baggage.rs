//! The W3C `baggage` header.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::headers::name::is_token;
use crate::headers::value::trim;

/// Members that a header may hold.
pub const MAX_MEMBERS: usize = 180;
/// Bytes that a header may hold.
pub const MAX_BYTES: usize = 8192;

const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b',').add(b';').add(b'\\').add(b'%');

/// One member, as it is written.
#[derive(Debug, PartialEq, Eq)]
pub struct Member<'a> {
    /// An HTTP token.
    pub key: &'a str,
    /// Percent-encoded.
    pub value: &'a str,
    /// What follows the first `;`, or nothing.
    pub properties: &'a str,
}

impl Member<'_> {
    /// The value as text. Bytes that are not UTF-8 become U+FFFD.
    pub fn decoded(&self) -> Cow<'_, str> {
        percent_decode_str(self.value).decode_utf8_lossy()
    }
}

/// The well-formed members of a header. The others are dropped.
pub fn members(header: &str) -> impl Iterator<Item = Member<'_>> {
    header.split(',').filter_map(|member| {
        let (pair, properties) = member.split_once(';').unwrap_or((member, ""));
        let (key, value) = pair.split_once('=').map(|(key, value)| (trim(key), trim(value)))?;
        let is_value = value.bytes().all(|b| b.is_ascii_graphic() && !b"\"\\".contains(&b));
        (is_token(key) && is_value && is_properties(properties)).then(|| Member {
            key,
            value,
            properties: trim(properties),
        })
    })
}

fn is_properties(text: &str) -> bool {
    text.bytes().all(|b| matches!(b, b'\t' | b' '..=b'~') && b != b',')
}

/// Writes one member from text, or `None` if the key cannot be one.
pub fn encode(key: &str, value: &str, properties: &str) -> Option<String> {
    let properties = if is_properties(properties) { trim(properties) } else { "" };
    is_token(key).then(|| written(key, &utf8_percent_encode(value, ESCAPED).to_string(), properties))
}

fn written(key: &str, value: &str, properties: &str) -> String {
    if properties.is_empty() { format!("{key}={value}") } else { format!("{key}={value};{properties}") }
}

/// One header with each key once, in the place where it first came and with its last value. A member that would pass a
/// limit is left out whole.
pub fn merge<'a>(headers: impl IntoIterator<Item = &'a str>) -> String {
    let mut kept: Vec<(&str, String)> = Vec::new();
    // Counts a comma after every member, so it may reach one more than the limit.
    let mut size = 0;
    for member in headers.into_iter().flat_map(members) {
        let text = written(member.key, member.value, member.properties);
        let place = kept.iter().position(|(key, _)| *key == member.key);
        let grown = size + text.len() + 1 - place.map_or(0, |place| kept[place].1.len() + 1);
        match place {
            _ if grown > MAX_BYTES + 1 => continue,
            Some(place) => kept[place].1 = text,
            None if kept.len() < MAX_MEMBERS => kept.push((member.key, text)),
            None => continue,
        }
        size = grown;
    }
    kept.into_iter().map(|(_, text)| text).collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn merges_by_key_and_drops_malformed_members() {
        assert_eq!(merge(["a = 1 ; p=q, b=x=y,no,c d=1,e=\"", "a=2,f="]), "a=2,b=x=y,f=");
        assert_eq!(merge(["a = 1 ; p=q"]), "a=1;p=q");
    }

    #[test]
    fn carries_a_header_that_is_exactly_at_the_limits() {
        let full = format!("a=1,b={}", "v".repeat(MAX_BYTES - 6));
        assert_eq!(merge([full.as_str(), "c=1"]), full);
        let many: Vec<String> = (0..200).map(|n| format!("k{n}=v")).collect();
        assert_eq!(merge(many.iter().map(String::as_str)), many[..180].join(","));
    }

    #[test]
    fn bad_utf8_decodes_to_the_replacement_character() {
        assert_eq!(members("a=%ff%20").next().unwrap().decoded(), "\u{fffd} ");
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn any_text_survives_as_a_value(value in any::<String>()) {
            let header = encode("k", &value, "p").unwrap();
            let member = members(&header).next().unwrap();
            prop_assert_eq!((member.decoded().into_owned(), member.properties), (value, "p"));
        }

        #[test]
        fn merging_is_bounded_and_stable(header in "([a-c ]{0,2}=?[ -~é]{0,400},){0,40}") {
            let merged = merge([header.as_str()]);
            prop_assert!(merged.len() <= MAX_BYTES && merged.is_ascii());
            prop_assert_eq!(merge([merged.as_str()]), merged.clone());
        }
    }
}
