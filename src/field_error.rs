//! The error for a bad field of an instrument or of the options. It names the field, so that its author can find it.

use thiserror::Error;

/// A field that makes an instrument or an option unacceptable.
#[derive(Debug, Error, PartialEq, Eq)]
#[error("{field}: {problem}")]
pub struct FieldError {
    field: String,
    /// What is wrong with it.
    pub problem: String,
}

impl FieldError {
    /// Blames `field`, which is a path such as `injectHeaders.request`.
    pub fn new(field: &str, problem: impl ToString) -> Self {
        Self { field: field.to_owned(), problem: problem.to_string() }
    }
}
