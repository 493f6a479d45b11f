//! Redaction for `tracehook/instrumentation`, whose spans the official SDK exports.

use napi_derive::napi;

use crate::redaction::Redactor;
use crate::redaction::keys::SecretKeys;
use crate::redaction::url::Shape;

#[napi(js_name = "Redactor")]
pub struct JsRedactor(Redactor);

#[napi]
impl JsRedactor {
    #[napi(constructor, catch_unwind)]
    pub fn new(keys: Option<Vec<String>>) -> Self {
        let keys = keys.map(|names| SecretKeys::only(names.iter().map(String::as_str))).unwrap_or_default();
        Self(Redactor { keys, ..Redactor::default() })
    }

    /// The value of the attribute `key`, without its secrets.
    #[napi(catch_unwind)]
    pub fn redact(&self, key: String, value: String) -> String {
        let mut text = value.into();
        self.0.text(&mut text, || Shape::of(&key));
        text.into_owned()
    }
}
