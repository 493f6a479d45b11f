//! Which HTTP exchanges are traced, and what is recorded of them.

use serde_json::Value as Json;

use super::source::{Place, Source};
use super::text::{Parsed, list};
use crate::field_error::FieldError;
use crate::headers::list::capture_list;
use crate::headers::name::{HeaderName, is_token};
use crate::hosts;

/// The items of `ignoreIncoming`.
pub fn paths(paths: Vec<&str>) -> Parsed<Vec<String>> {
    let check =
        |path: &str| if path.starts_with('/') { Ok(path.to_owned()) } else { Err(format!("{path:?} is not a path")) };
    paths.into_iter().map(str::trim).map(check).collect()
}

/// The items of `ignoreOutgoing`: host patterns and URL prefixes.
pub fn destinations(texts: Vec<&str>) -> Parsed<Vec<String>> {
    let is_host = |text: &&str| !text.starts_with("http://") && !text.starts_with("https://");
    let texts = texts.into_iter().map(str::trim);
    texts
        .clone()
        .filter(is_host)
        .try_for_each(|host| hosts::compile([host]).map(drop).map_err(|error| error.to_string()))?;
    Ok(texts.map(String::from).collect())
}

/// The items of `knownMethods`.
pub fn methods(text: &str) -> Parsed<Vec<String>> {
    list(text)
        .map(|name| if is_token(name) { Ok(name.to_owned()) } else { Err(format!("{name:?} is not a method")) })
        .collect()
}

/// One of the lists of `captureHeaders`.
pub fn captured(source: &Source, path: &str) -> Vec<HeaderName> {
    let given = |place: Place| {
        let (value, field) = (place.raw(path)?, place.spell(path));
        let entries = value.as_array().ok_or_else(|| FieldError::new(&field, "must be an array of header names"));
        let read =
            |all: Vec<&Json>| capture_list(&field, all.into_iter().map(|entry| entry.as_str().map(String::from)));
        let check = |one: &Json| read(vec![one]).map_err(|error| error.problem);
        let names = entries.and_then(|all| read(place.sound(path, all, check)));
        names.map_err(|error| place.complain(&field, error)).ok()
    };
    source.find(path, given, || None).unwrap_or_default()
}
