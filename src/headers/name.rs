//! Header names. Each use has its own constructor, so holding a [`HeaderName`] proves that the policy allowed it.

use thiserror::Error;

/// A name that contains one of these carries a credential.
const CREDENTIALS: [&str; 11] = [
    "authorization",
    "proxy-authorization",
    "cookie",
    "set-cookie",
    "api-key",
    "x-api-key",
    "api-token",
    "x-auth-token",
    "x-csrf-token",
    "session-id",
    "session-token",
];

const AUTHENTICATION: [&str; 6] =
    ["authorization", "cookie", "set-cookie", "www-authenticate", "proxy-authorization", "proxy-authenticate"];

/// Changing one of these changes where a message ends or where it goes.
const FRAMING: [&str; 7] = ["content-length", "transfer-encoding", "host", "connection", "upgrade", "te", "trailer"];

/// These describe one connection or one body, or cannot be joined into one value, so a copy would be wrong.
const NOT_FORWARDABLE: [&str; 5] = ["content-encoding", "expect", "keep-alive", "proxy-connection", "set-cookie"];

/// A valid, lower-case header name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HeaderName(String);

/// Why a name was refused.
#[derive(Debug, Error, PartialEq, Eq)]
pub enum NameError {
    /// The policy forbids this use of the header.
    #[error("{0:?} is a blocked header")]
    Blocked(String),
    /// Not an HTTP token.
    #[error("{0:?} is not a valid header name")]
    Invalid(String),
    /// Outside the narrower alphabet of injected names.
    #[error("{0:?} is not a valid header name: use lower-case letters, digits and hyphens")]
    NotInjectable(String),
}

impl HeaderName {
    /// A name in any letter case that an instrument may read.
    pub fn for_capture(name: &str) -> Result<Self, NameError> {
        let lower = name.to_ascii_lowercase();
        if is_credential(&lower) {
            Err(NameError::Blocked(lower))
        } else if is_token(&lower) {
            Ok(Self(lower))
        } else {
            Err(NameError::Invalid(name.to_owned()))
        }
    }

    /// A lower-case name that an instrument may write.
    pub fn for_injection(name: &str) -> Result<Self, NameError> {
        let lower = name.to_ascii_lowercase();
        if AUTHENTICATION.contains(&lower.as_str()) || is_framing(&lower) {
            Err(NameError::Blocked(lower))
        } else if !name.is_empty() && name.bytes().all(|b| matches!(b, b'a'..=b'z' | b'0'..=b'9' | b'-')) {
            Ok(Self(lower))
        } else {
            Err(NameError::NotInjectable(name.to_owned()))
        }
    }

    /// A name in any letter case that a rule may forward. A credential needs the rule's permission too.
    pub fn for_forwarding(name: &str) -> Result<Self, NameError> {
        let lower = name.to_ascii_lowercase();
        if is_framing(&lower) || NOT_FORWARDABLE.contains(&lower.as_str()) {
            Err(NameError::Blocked(lower))
        } else if is_token(&lower) {
            Ok(Self(lower))
        } else {
            Err(NameError::Invalid(name.to_owned()))
        }
    }

    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Whether a lower-case name carries a credential. `x_api_key` is as secret as `x-api-key`.
pub fn is_credential(name: &str) -> bool {
    let name = name.replace('_', "-");
    CREDENTIALS.iter().any(|credential| name.contains(credential))
}

/// Whether a lower-case name frames or routes the message.
pub fn is_framing(name: &str) -> bool {
    FRAMING.contains(&name)
}

/// Whether `text` is an HTTP token (RFC 9110, section 5.6.2).
pub fn is_token(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn capture_names_are_lower_cased() {
        assert_eq!(HeaderName::for_capture("X-Request_ID").unwrap().as_str(), "x-request_id");
        assert_eq!(HeaderName::for_capture("a b"), Err(NameError::Invalid("a b".into())));
        assert_eq!(HeaderName::for_capture(""), Err(NameError::Invalid(String::new())));
    }

    #[test]
    fn underscores_do_not_hide_a_credential() {
        assert_eq!(HeaderName::for_capture("X_Api_Key"), Err(NameError::Blocked("x_api_key".into())));
    }

    #[test]
    fn injection_blocks_whole_names_only() {
        for name in AUTHENTICATION.iter().chain(&FRAMING) {
            let error = HeaderName::for_injection(&name.to_uppercase()).unwrap_err();
            assert_eq!(error.to_string(), format!("\"{name}\" is a blocked header"));
        }
        assert!(HeaderName::for_injection("x-forwarded-host").is_ok());
    }

    #[test]
    fn injection_takes_a_narrow_alphabet() {
        for name in ["", "TraceParent", "a_b", "a\r\nb", "é"] {
            assert_eq!(HeaderName::for_injection(name), Err(NameError::NotInjectable(name.into())));
        }
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn no_name_around_a_credential_is_captured(before in "[a-zA-Z-]{0,6}", n in 0..CREDENTIALS.len(), after in "[a-z0-9-]{0,6}") {
            let name = format!("{before}{}{after}", CREDENTIALS[n].to_uppercase());
            prop_assert!(matches!(HeaderName::for_capture(&name), Err(NameError::Blocked(_))));
        }
    }
}
