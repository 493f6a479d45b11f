//! The lists of header names that an instrument, a rule or a setting gives.

use super::name::{HeaderName, NameError};
use crate::field_error::FieldError;
use crate::{limits, log};

/// Header names by direction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HeaderLists {
    /// Names on requests.
    pub request: Vec<HeaderName>,
    /// Names on responses.
    pub response: Vec<HeaderName>,
}

impl HeaderLists {
    /// Names in both directions.
    pub fn count(&self) -> usize {
        self.request.len() + self.response.len()
    }
}

/// A list as the user wrote it, read lazily so that a huge one is refused unread. `None` is an entry that is no string.
pub trait Entries: ExactSizeIterator<Item = Option<String>> {}
impl<T: ExactSizeIterator<Item = Option<String>>> Entries for T {}

fn check_length(field: &str, length: usize, limit: usize) -> Result<(), FieldError> {
    if length > limit {
        return Err(FieldError::new(field, format!("{length} headers are listed, and the limit is {limit}")));
    }
    Ok(())
}

/// Validates a capture list. A credential refuses the list; any other bad entry is logged and skipped.
pub fn capture_list(field: &str, entries: impl Entries) -> Result<Vec<HeaderName>, FieldError> {
    check_length(field, entries.len(), limits::CAPTURE_NAMES_PER_LIST)?;
    let mut names = Vec::new();
    for entry in entries {
        match entry.as_deref().map(HeaderName::for_capture) {
            Some(Ok(name)) if names.contains(&name) => {}
            Some(Ok(name)) => names.push(name),
            Some(Err(error @ NameError::Blocked(_))) => return Err(FieldError::new(field, error)),
            Some(Err(error)) => log::warn(&format!("{field}: {error}, so it is skipped")),
            None => log::warn(&format!("{field}: an entry is not a string, so it is skipped")),
        }
    }
    Ok(names)
}

/// Validates an inject list. Any bad entry refuses it.
pub fn inject_list(field: &str, entries: impl Entries) -> Result<Vec<HeaderName>, FieldError> {
    check_length(field, entries.len(), limits::INJECT_NAMES_PER_LIST)?;
    entries
        .map(|entry| {
            let name = entry.ok_or_else(|| FieldError::new(field, "every entry must be a string"))?;
            HeaderName::for_injection(&name).map_err(|error| FieldError::new(field, error))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(names: &[&str]) -> impl Entries {
        names.iter().map(|name| Some((*name).to_owned()))
    }

    #[test]
    fn capture_skips_bad_and_repeated_names() {
        let names = capture_list("f", entries(&["Accept", "a b", "accept", "x-id"])).unwrap();
        assert_eq!(names.iter().map(HeaderName::as_str).collect::<Vec<_>>(), ["accept", "x-id"]);
    }

    #[test]
    fn errors_name_the_field_and_the_header() {
        let error = capture_list("captureAttributes.requestHeaders", entries(&["x-api-key-v2"])).unwrap_err();
        assert_eq!(error.to_string(), r#"captureAttributes.requestHeaders: "x-api-key-v2" is a blocked header"#);
        assert!(inject_list("f", [None].into_iter()).is_err());
    }

    #[test]
    fn lists_have_limits() {
        assert!(capture_list("f", entries(&["a"; 50])).is_ok());
        assert!(capture_list("f", entries(&["a"; 51])).is_err());
        assert_eq!(inject_list("f", entries(&["a"; 20])).unwrap().len(), 20);
        assert!(inject_list("f", entries(&["a"; 21])).is_err());
    }
}
