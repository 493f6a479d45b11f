//! Where a setting comes from: an option, else a variable, else its default.
//!
//! Both are read as text by the same parser. A bad option is an error, because code can be fixed before it ships. A bad
//! variable is a warning, because a deployment must still start.

use std::cell::RefCell;
use std::collections::HashMap;

use percent_encoding::percent_decode_str;
use serde_json::Value as Json;

use crate::instruments::instrument::FieldError;
use crate::spelling::unknown_key;

const NOT_PLAIN: &str = "must be a string, a number, a boolean or an array of them";

/// What a parser gives: a value, or what is wrong with the text.
pub type Parsed<T> = Result<T, String>;

/// See the module's description.
pub struct Source<'a> {
    options: &'a Json,
    variables: &'a HashMap<String, String>,
    /// The options that were asked for, to find those that nothing knows.
    known: RefCell<Vec<String>>,
    errors: RefCell<Vec<FieldError>>,
    warnings: RefCell<Vec<String>>,
}

impl<'a> Source<'a> {
    /// A source over `tracing.start`'s options and the environment.
    pub fn new(options: &'a Json, variables: &'a HashMap<String, String>) -> Self {
        Self { options, variables, known: RefCell::default(), errors: RefCell::default(), warnings: RefCell::default() }
    }

    /// The option at a dotted path, as it was given.
    pub fn raw_option(&self, path: &str) -> Option<&'a Json> {
        self.known.borrow_mut().push(path.to_owned());
        path.split('.').try_fold(self.options, |value, key| value.get(key)).filter(|value| !value.is_null())
    }

    /// A variable's text. An empty one counts as unset.
    pub fn raw_variable(&self, name: &str) -> Option<&'a str> {
        self.variables.get(name).map(|text| text.trim()).filter(|text| !text.is_empty())
    }

    /// Refuses an option.
    pub fn refuse(&self, path: &str, problem: impl ToString) {
        self.fail(FieldError::new(path, problem));
    }

    /// Refuses the option that `error` names.
    pub fn fail(&self, error: FieldError) {
        self.errors.borrow_mut().push(error);
    }

    /// Warns once.
    pub fn warn(&self, warning: String) {
        if !self.warnings.borrow().contains(&warning) {
            self.warnings.borrow_mut().push(warning);
        }
    }

    /// An option. A list reads as its items joined with commas.
    pub fn option<T>(&self, path: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        let text = match self.raw_option(path)? {
            // What stands for a function or a RegExp.
            Json::Array(items) if matches!(&items[..], [Json::Object(_)]) => Err(NOT_PLAIN.to_owned()),
            Json::Array(items) => {
                let items = items.iter().map(scalar).collect::<Parsed<Vec<_>>>();
                items.map(|items| items.join(",")).map_err(|problem| format!("each item {problem}"))
            }
            Json::Object(_) => Err(NOT_PLAIN.to_owned()),
            value => scalar(value),
        };
        text.and_then(|text| parse(text.trim())).map_err(|problem| self.refuse(path, problem)).ok()
    }

    /// An option that is a list of texts, in which a comma is no separator. One text stands for a list of one.
    pub fn texts<T>(&self, path: &str, parse: impl Fn(Vec<&str>) -> Parsed<T>) -> Option<T> {
        let value = self.raw_option(path)?;
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let text = |(index, item): (usize, &'a Json)| {
            item.as_str()
                .filter(|text| !text.is_empty())
                .ok_or_else(|| format!("item {} must be a string that is not empty", index + 1))
        };
        let texts: Parsed<_> = items.iter().enumerate().map(text).collect();
        texts.and_then(parse).map_err(|problem| self.refuse(path, problem)).ok()
    }

    /// A variable.
    pub fn variable<T>(&self, name: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        parse(self.raw_variable(name)?).map_err(|problem| self.warn(format!("Ignored {name}: {problem}"))).ok()
    }

    /// The option, else the variable.
    pub fn get<T>(&self, path: &str, name: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        self.option(path, &parse).or_else(|| self.variable(name, &parse))
    }

    /// The entries of an option that is an object.
    pub fn entries(&self, path: &str) -> Vec<(&'a String, &'a Json)> {
        match self.raw_option(path) {
            None => Vec::new(),
            Some(Json::Object(entries)) => entries.iter().collect(),
            Some(_) => {
                self.refuse(path, "must be an object");
                Vec::new()
            }
        }
    }

    /// The warnings, or the first bad or unknown option.
    pub fn finish(self) -> Result<Vec<String>, FieldError> {
        self.check_keys("", self.options);
        self.errors.into_inner().into_iter().next().map_or(Ok(self.warnings.into_inner()), Err)
    }

    fn check_keys(&self, prefix: &str, options: &Json) {
        let known = self.known.borrow();
        let place = if prefix.is_empty() { "options" } else { prefix.trim_end_matches('.') };
        let Some(options) = options.as_object() else { return self.refuse(place, "must be an object") };
        let mut keys: Vec<&str> =
            known.iter().filter_map(|path| path.strip_prefix(prefix)?.split('.').next()).collect();
        keys.sort_unstable();
        keys.dedup();
        for (key, value) in options.iter().filter(|(_, value)| !value.is_null()) {
            let path = format!("{prefix}{key}");
            if !keys.contains(&key.as_str()) {
                self.refuse(place, unknown_key(key, &keys));
            } else if !known.contains(&path) {
                self.check_keys(&format!("{path}."), value);
            }
        }
    }
}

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
