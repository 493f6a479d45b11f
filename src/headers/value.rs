//! Header values on their way out.

use thiserror::Error;

use crate::limits;

/// Matches values that [`for_injection`] passes unchanged while they fit the limit. TypeScript tests this pattern and
/// calls Rust only for the rest.
pub const PLAIN_PATTERN: &str = "^[!-~]+$";

/// Why a value cannot be sent.
#[derive(Debug, Error, PartialEq, Eq)]
pub enum ValueError {
    /// Nothing but white space.
    #[error("the value is empty")]
    Empty,
    /// A control character, or one beyond Latin-1.
    #[error("the value holds a character that is illegal in a header")]
    Illegal,
    /// A list whose first member alone is over the limit.
    #[error("its first member is over {} bytes", limits::HEADER_VALUE)]
    MemberTooLong,
}

/// Whether a header value may hold `c`. Runtimes write one byte per character.
pub fn is_legal(c: char) -> bool {
    matches!(c, '\t' | ' '..='~' | '\u{80}'..='\u{ff}')
}

/// Removes the optional white space of HTTP: spaces and tabs.
pub fn trim(value: &str) -> &str {
    value.trim_matches([' ', '\t'])
}

/// The part of `value` that may be sent as the header `name`.
pub fn for_injection<'a>(name: &str, value: &'a str) -> Result<&'a str, ValueError> {
    let value = trim(value);
    if value.is_empty() {
        return Err(ValueError::Empty);
    }
    if !value.chars().all(is_legal) {
        return Err(ValueError::Illegal);
    }
    let Some((limit, _)) = value.char_indices().nth(limits::HEADER_VALUE) else { return Ok(value) };
    if !matches!(name, "tracestate" | "baggage") {
        return Ok(trim(&value[..limit]));
    }
    let boundary = value.as_bytes()[..=limit].iter().rposition(|&b| b == b',').unwrap_or(0);
    Some(trim(&value[..boundary])).filter(|members| !members.is_empty()).ok_or(ValueError::MemberTooLong)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn refuses_what_would_break_a_message() {
        assert_eq!(for_injection("a", " \t"), Err(ValueError::Empty));
        for value in ["a\r\nb: c", "a\0", "\x7f", "€"] {
            assert_eq!(for_injection("a", value), Err(ValueError::Illegal));
        }
        assert_eq!(for_injection("a", " café\tau lait "), Ok("café\tau lait"));
    }

    #[test]
    fn cuts_at_the_limit_in_wire_bytes() {
        assert_eq!(for_injection("a", &"é".repeat(9000)).unwrap().chars().count(), 8192);
    }

    #[test]
    fn keeps_a_member_that_ends_exactly_at_the_limit() {
        let first = format!("k={}", "v".repeat(8190));
        assert_eq!(for_injection("baggage", &format!("{first},b=1")), Ok(first.as_str()));
        assert_eq!(for_injection("baggage", &format!("{first}v,b=1")), Err(ValueError::MemberTooLong));
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn lists_keep_whole_members(sizes in prop::collection::vec(1..900usize, 1..40)) {
            let members: Vec<String> = sizes.iter().map(|&size| format!("k={};", "v".repeat(size))).collect();
            let list = members.join(",");
            let kept = for_injection("tracestate", &list).unwrap();
            prop_assert!(kept.len() <= limits::HEADER_VALUE && list.starts_with(kept) && kept.ends_with(';'));
        }
    }
}
