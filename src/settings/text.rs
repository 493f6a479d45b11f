//! The parsers of settings. Options, variables and the file are all read as text.

use percent_encoding::percent_decode_str;
use serde_json::Value as Json;

/// What a parser gives: a value, or what is wrong with the text.
pub type Parsed<T> = Result<T, String>;

/// A string, number or boolean as text.
pub fn scalar(value: &Json) -> Parsed<String> {
    match value {
        Json::String(text) => Ok(text.clone()),
        Json::Number(_) | Json::Bool(_) => Ok(value.to_string()),
        _ => Err("must be a string, a number or a boolean".to_owned()),
    }
}

/// One of `choices`, in any letter case.
pub fn choice<T: Copy>(choices: &[(&str, T)]) -> impl Fn(&str) -> Parsed<T> {
    move |text| {
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        chosen.map(|(_, value)| *value).ok_or_else(|| format!("{text:?} is not one of {}", names()))
    }
}

/// `true` or `false`.
pub fn boolean(text: &str) -> Parsed<bool> {
    choice(&[("true", true), ("false", false)])(text)
}

/// A whole number from `least` to 2³¹ − 1.
pub fn at_least(least: usize) -> impl Fn(&str) -> Parsed<usize> {
    move |text| {
        let number = text.parse::<i32>().ok().and_then(|number| usize::try_from(number).ok());
        number
            .filter(|&number| number >= least)
            .ok_or_else(|| format!("{text:?} is not a whole number from {least} to {}", i32::MAX))
    }
}

/// The items of a comma-separated list.
pub fn list(text: &str) -> impl Iterator<Item = &str> {
    text.split(',').map(str::trim).filter(|item| !item.is_empty())
}

/// `key=value,key=value`, percent-decoded. The problem never quotes the text, which may be a credential.
pub fn pairs(text: &str) -> Parsed<Vec<(String, String)>> {
    let decode = |text: &str| Some(percent_decode_str(text.trim()).decode_utf8().ok()?.into_owned());
    let pair = |item: &str| item.split_once('=').and_then(|(key, value)| Some((decode(key)?, decode(value)?)));
    let parsed = list(text).enumerate().map(|(index, item)| {
        pair(item)
            .filter(|(key, _)| !key.is_empty())
            .ok_or_else(|| format!("item {} is not a percent-encoded key=value", index + 1))
    });
    parsed.collect()
}
