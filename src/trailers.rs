//! Trailer policy: which fields may follow a body, how many bytes of them, and whether a client asked for any.
//!
//! Each field is judged alone, so a bad one never costs its neighbours.

use thiserror::Error;

use crate::headers::name::{is_framing, is_token};
use crate::headers::value::{is_legal, trim};

/// A recipient acts on these before it reads the body, so they come too late in a trailer.
const NEEDED_EARLY: [&str; 7] = [
    "authorization",
    "cache-control",
    "content-encoding",
    "content-range",
    "content-type",
    "max-forwards",
    "set-cookie",
];

/// With the framing names, these describe one connection. HTTP/2 treats a message that has them as malformed.
const PER_CONNECTION: [&str; 3] = ["http2-settings", "keep-alive", "proxy-connection"];

/// The colon, space and line break around a field in HTTP/1.1.
const LINE_OVERHEAD: usize = 4;

/// What one trailer section is held to.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Whether fields that HTTP forbids in a trailer are removed.
    pub strips_forbidden: bool,
    /// Whether the fields go on the wire, where those that would break the message are always removed.
    pub is_outgoing: bool,
    /// Bytes of all the kept fields, as HTTP/1.1 writes them.
    pub max_size: usize,
}

/// Why a field was dropped.
#[derive(Debug, Error, PartialEq, Eq)]
pub enum Refusal {
    /// A pseudo-header, or a name that the policy removes. This is routine, and not logged.
    #[error("it is not allowed in a trailer")]
    Forbidden,
    /// Not an HTTP token.
    #[error("its name is not valid")]
    InvalidName,
    /// Neither text nor a number.
    #[error("its value is not a string")]
    NotText,
    /// A control character, or one beyond Latin-1.
    #[error("its value holds a character that is illegal in a trailer")]
    IllegalValue,
    /// There is no room left for it.
    #[error("it does not fit in maxTrailerSize, {0} bytes")]
    TooLarge(usize),
}

/// A trailer section that is being filled.
#[derive(Debug)]
pub struct Section {
    policy: Policy,
    size: usize,
}

impl Section {
    /// An empty section.
    pub fn new(policy: Policy) -> Self {
        Self { policy, size: 0 }
    }

    /// Makes room for a field, named in any letter case, and returns its value as it may be sent.
    pub fn admit<'a>(&mut self, name: &str, value: Option<&'a str>) -> Result<&'a str, Refusal> {
        if self.forbids(&name.to_ascii_lowercase()) {
            return Err(Refusal::Forbidden);
        }
        if !is_token(name) {
            return Err(Refusal::InvalidName);
        }
        let value = trim(value.ok_or(Refusal::NotText)?);
        if !value.chars().all(is_legal) {
            return Err(Refusal::IllegalValue);
        }
        let size = self.size + name.len() + value.chars().count() + LINE_OVERHEAD;
        if size > self.policy.max_size {
            return Err(Refusal::TooLarge(self.policy.max_size));
        }
        self.size = size;
        Ok(value)
    }

    fn forbids(&self, name: &str) -> bool {
        let Policy { strips_forbidden, is_outgoing, .. } = self.policy;
        let breaks_message = is_framing(name) || PER_CONNECTION.contains(&name);
        name.starts_with(':')
            || (breaks_message && (strips_forbidden || is_outgoing))
            || (strips_forbidden && NEEDED_EARLY.contains(&name))
    }
}

/// Whether a request's `TE` header lists `trailers`.
pub fn are_accepted(te: &str) -> bool {
    let mut is_quoted = false;
    let mut is_escaped = false;
    let ends_member = |c: char| {
        let was_escaped = std::mem::take(&mut is_escaped);
        match c {
            '\\' if is_quoted && !was_escaped => is_escaped = true,
            '"' if !was_escaped => is_quoted = !is_quoted,
            _ => {}
        }
        c == ',' && !is_quoted
    };
    te.split(ends_member).any(|member| trim(member).eq_ignore_ascii_case("trailers"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const STRICT: Policy = Policy { strips_forbidden: true, is_outgoing: true, max_size: usize::MAX };

    fn judge(policy: Policy, name: &str) -> Result<&'static str, Refusal> {
        Section::new(policy).admit(name, Some("1"))
    }

    #[test]
    fn forbidden_names_go_in_any_letter_case() {
        for name in NEEDED_EARLY.iter().chain(&PER_CONNECTION).chain(&["content-length", "te", "host", ":status"]) {
            assert_eq!(judge(STRICT, &name.to_uppercase()), Err(Refusal::Forbidden));
        }
        assert_eq!(judge(STRICT, "X-Content-Type"), Ok("1"));
    }

    #[test]
    fn what_would_break_a_message_is_never_sent() {
        let lax = Policy { strips_forbidden: false, ..STRICT };
        assert_eq!(judge(lax, "cache-control"), Ok("1"));
        assert_eq!(judge(lax, "content-length"), Err(Refusal::Forbidden));
        let reading = Policy { is_outgoing: false, ..lax };
        assert_eq!(judge(reading, "content-length"), Ok("1"));
        assert_eq!(judge(reading, ":status"), Err(Refusal::Forbidden));
    }

    #[test]
    fn malformed_fields_are_refused_and_empty_values_are_not() {
        let mut section = Section::new(STRICT);
        assert_eq!(section.admit("a b", Some("1")), Err(Refusal::InvalidName));
        assert_eq!(section.admit("a", Some("1\r\nb: 2")), Err(Refusal::IllegalValue));
        assert_eq!(section.admit("a", None), Err(Refusal::NotText));
        assert_eq!(section.admit("a", Some(" \t")), Ok(""));
    }

    #[test]
    fn a_field_that_does_not_fit_leaves_its_room_to_later_ones() {
        let mut section = Section::new(Policy { max_size: 12, ..STRICT });
        assert_eq!(section.admit("a", Some("é")), Ok("é"));
        assert_eq!(section.admit("b", Some("22")), Err(Refusal::TooLarge(12)));
        assert_eq!(section.admit("c", Some("3")), Ok("3"));
    }

    #[test]
    fn te_is_read_by_whole_members() {
        for te in ["trailers", "gzip;q=0.5, Trailers ", r#"a;b="\"",trailers"#] {
            assert!(are_accepted(te), "{te}");
        }
        for te in ["", "no-trailers", "gzip;trailers", r#"a;b=",trailers,""#] {
            assert!(!are_accepted(te), "{te}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn kept_fields_are_one_line_each_and_fit(
            fields in prop::collection::vec(("[a-cT: \n]{0,3}", "[a-z \r\n\0é€]{0,6}"), 0..40),
            max_size in 0..80usize,
        ) {
            let mut section = Section::new(Policy { max_size, ..STRICT });
            let lines: Vec<String> = fields
                .iter()
                .filter_map(|(name, value)| Some(format!("{name}: {}\r\n", section.admit(name, Some(value)).ok()?)))
                .collect();
            let wire = lines.concat();
            prop_assert!(wire.chars().count() <= max_size);
            prop_assert_eq!(wire.matches(['\r', '\n', ':', '\0', '€']).count(), 3 * lines.len());
        }
    }
}
