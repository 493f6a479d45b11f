//! Where a setting comes from: an option, else a variable, else the service's table, else the general one, else its default.
//!
//! A bad option is an error, because code can be fixed before it ships. A bad variable or key is a warning, and costs only
//! itself, because a deployment must still start.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use serde_json::Value as Json;

use super::file::Table;
use super::text::{Parsed, choice, list, scalar};
use crate::field_error::FieldError;
use crate::spelling::unknown_key;

const NOT_PLAIN: &str = "must be a string, a number, a boolean or an array of them";
const VARIABLE_RANK: usize = 1;

/// What gave a setting its value.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// A lower one wins.
    pub rank: usize,
    /// The option's path, the variable's name, or the file and line.
    pub name: String,
}

/// The origins of each setting that is not at its default. One whose parts add up has several.
pub type Origins = HashMap<String, Vec<Origin>>;

/// Every place that a setting may come from, and the account of what was read there.
pub struct Source<'a> {
    options: &'a Json,
    variables: &'a HashMap<String, String>,
    tables: Vec<&'a Table>,
    /// The options that were asked for, to find those that nothing knows.
    known: RefCell<Vec<String>>,
    /// The variables that were asked for and are not set, to find those that are misspelt.
    unset: RefCell<Vec<String>>,
    /// Of the value that was read last.
    latest: RefCell<Origin>,
    origins: RefCell<Origins>,
    errors: RefCell<Vec<FieldError>>,
    warnings: RefCell<Vec<String>>,
}

impl<'a> Source<'a> {
    /// A source over `tracing.start`'s options, the environment and the file's tables.
    pub fn new(options: &'a Json, variables: &'a HashMap<String, String>, tables: Vec<&'a Table>) -> Self {
        let (known, unset, latest, origins, errors, warnings) = Default::default();
        Self { options, variables, tables, known, unset, latest, origins, errors, warnings }
    }

    /// The options.
    pub fn code(&self) -> Place<'_> {
        Place { source: self, table: None, rank: 0 }
    }

    /// The file's tables, the one that wins first.
    pub fn tables(&self) -> impl DoubleEndedIterator<Item = Place<'_>> {
        let place = |(index, &table)| Place { source: self, table: Some(table), rank: VARIABLE_RANK + 1 + index };
        self.tables.iter().enumerate().map(place)
    }

    /// A variable's text. An empty one counts as unset.
    pub fn raw_variable(&self, name: &str) -> Option<&'a str> {
        let Some(text) = self.variables.get(name).map(|text| text.trim()).filter(|text| !text.is_empty()) else {
            self.unset.borrow_mut().push(name.to_owned());
            return None;
        };
        self.latest.replace(Origin { rank: VARIABLE_RANK, name: name.to_owned() });
        Some(text)
    }

    /// A variable that was looked for in vain, and that one slip of the hand would turn into `name`.
    pub fn likely_meant(&self, name: &str) -> Option<String> {
        let is_near = |known: &&String| known.len().abs_diff(name.len()) <= 1 && strsim::osa_distance(known, name) == 1;
        self.unset.borrow().iter().find(is_near).cloned()
    }

    /// A variable.
    pub fn variable<T>(&self, name: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        parse(self.raw_variable(name)?).map_err(|problem| self.warn(format!("Ignored {name}: {problem}"))).ok()
    }

    /// A variable that lists names. One that is unknown is warned of and left out, and no default takes its place.
    fn known_names<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Option<Vec<T>> {
        let known = |item| {
            choice(choices)(item).map_err(|problem| self.warn(format!("Ignored a name in {name}: {problem}"))).ok()
        };
        Some(list(self.raw_variable(name)?).filter_map(known).collect())
    }

    /// In the order of the alphabet.
    pub fn variable_names(&self) -> BTreeSet<&'a str> {
        self.variables.keys().map(String::as_str).collect()
    }

    /// The value of the setting `name` from the first place that has one. Every table is read, so that none hides a mistake.
    pub fn find<'s, T>(
        &'s self,
        name: &str,
        read: impl Fn(Place<'s>) -> Option<T>,
        variable: impl FnOnce() -> Option<T>,
    ) -> Option<T> {
        let first = read(self.code()).or_else(variable).inspect(|_| self.credit(name));
        self.tables().fold(first, |found, table| {
            let filed = read(table);
            found.or_else(|| filed.inspect(|_| self.credit(name)))
        })
    }

    /// A setting that has a variable.
    pub fn get<T>(&self, path: &str, variable: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        self.find(path, |place| place.parse(path, &parse), || self.variable(variable, &parse))
    }

    /// One that is a list of `choices`.
    pub fn names<T: Copy>(&self, path: &str, variable: &str, choices: &[(&str, T)]) -> Option<Vec<T>> {
        let given = |place: Place| place.parse(path, |text| list(text).map(choice(choices)).collect());
        self.find(path, given, || self.known_names(variable, choices))
    }

    /// A setting that has none.
    pub fn option<T>(&self, path: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        self.find(path, |place| place.parse(path, &parse), || None)
    }

    /// One that is a list of texts, in which a comma is no separator.
    pub fn texts<T>(&self, path: &str, parse: impl Fn(Vec<&str>) -> Parsed<T>) -> Option<T> {
        self.find(path, |place| place.texts(path, &parse), || None)
    }

    /// Notes that the value read last is the setting `name`, or a part of it.
    pub fn credit(&self, name: &str) {
        let (mut origins, latest) = (self.origins.borrow_mut(), self.latest.borrow());
        let origins = origins.entry(name.to_owned()).or_default();
        origins.retain(|known| *known != *latest);
        origins.push(latest.clone());
    }

    /// The same, for a value that replaces those before it.
    pub fn credit_alone(&self, name: &str) {
        self.origins.borrow_mut().insert(name.to_owned(), vec![self.latest.borrow().clone()]);
    }

    /// Nothing for a setting that has its default.
    pub fn origin(&self, name: &str) -> Option<Origin> {
        self.origins.borrow().get(name)?.last().cloned()
    }

    /// Warns once.
    pub fn warn(&self, warning: String) {
        if !self.warnings.borrow().contains(&warning) {
            self.warnings.borrow_mut().push(warning);
        }
    }

    /// The warnings and the origins, or the first bad or unknown option.
    pub fn finish(self) -> Result<(Vec<String>, Origins), FieldError> {
        for place in self.tables().chain([self.code()]) {
            place.check_keys("", place.values());
        }
        self.errors.into_inner().into_iter().next().map_or(Ok((self.warnings.take(), self.origins.take())), Err)
    }
}

/// The options, or one table of the file. Paths are given as the options spell them.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    source: &'a Source<'a>,
    table: Option<&'a Table>,
    rank: usize,
}

impl<'a> Place<'a> {
    /// The value at a dotted path, as it was given.
    pub fn raw(self, path: &str) -> Option<&'a Json> {
        if self.table.is_none() {
            self.source.known.borrow_mut().push(path.to_owned());
        }
        let path = self.spell(path);
        let value =
            path.split('.').try_fold(self.values(), |value, key| value.get(key)).filter(|value| !value.is_null())?;
        let name = self.table.map_or_else(|| path.clone(), |table| table.locate(&path));
        self.source.latest.replace(Origin { rank: self.rank, name });
        Some(value)
    }

    /// A value. A list reads as its items joined with commas.
    pub fn parse<T>(self, path: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        let text = match self.raw(path)? {
            // What stands for a function or a RegExp.
            Json::Array(items) if matches!(&items[..], [Json::Object(_)]) => Err(NOT_PLAIN.to_owned()),
            Json::Array(items) => {
                let text = |item: &Json| scalar(item).map_err(|problem| format!("each item {problem}"));
                let items = self.sound(path, items, |item| parse(text(item)?.trim()));
                items.into_iter().map(text).collect::<Parsed<Vec<_>>>().map(|items| items.join(","))
            }
            Json::Object(_) => Err(NOT_PLAIN.to_owned()),
            value => scalar(value),
        };
        text.and_then(|text| parse(text.trim())).map_err(|problem| self.refuse(path, problem)).ok()
    }

    /// A list of texts. One text stands for a list of one.
    pub fn texts<T>(self, path: &str, parse: impl Fn(Vec<&str>) -> Parsed<T>) -> Option<T> {
        let value = self.raw(path)?;
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let items = self.sound(path, items, |item| {
            parse(vec![
                item.as_str().filter(|text| !text.is_empty()).ok_or("each item must be a string that is not empty")?,
            ])
        });
        let text = |(index, item): (usize, &'a Json)| {
            item.as_str()
                .filter(|text| !text.is_empty())
                .ok_or_else(|| format!("item {} must be a string that is not empty", index + 1))
        };
        let texts: Parsed<_> = items.into_iter().enumerate().map(text).collect();
        texts.and_then(parse).map_err(|problem| self.refuse(path, problem)).ok()
    }

    /// In the file, a bad item costs only itself: the rest of a list of patterns must go on redacting.
    pub fn sound<T>(self, path: &str, items: &'a [Json], check: impl Fn(&'a Json) -> Parsed<T>) -> Vec<&'a Json> {
        let is_kept =
            |item: &&'a Json| self.table.is_none() || check(item).map_err(|problem| self.refuse(path, problem)).is_ok();
        items.iter().filter(is_kept).collect()
    }

    /// The entries of an object, which are a part of the setting `name`.
    pub fn entries(self, path: &str, name: &str) -> Vec<(&'a String, &'a Json)> {
        let Some(value) = self.raw(path) else { return Vec::new() };
        match value.as_object() {
            Some(_) => self.source.credit(name),
            None => self.refuse(path, self.must_be_object()),
        }
        value.as_object().into_iter().flatten().collect()
    }

    /// Refuses the value at `path`.
    pub fn refuse(self, path: &str, problem: impl ToString) {
        let path = self.spell(path);
        self.complain(&path, FieldError::new(&path, problem));
    }

    /// Refuses the value that `error` names. In the file, that is the one at `path`.
    pub fn complain(self, path: &str, error: FieldError) {
        match self.table {
            Some(table) => self.source.warn(format!("Ignored {}: {error}", table.locate(path))),
            None => self.source.errors.borrow_mut().push(error),
        }
    }

    /// The file has kebab case.
    pub fn spell(self, path: &str) -> String {
        if self.table.is_none() {
            return path.to_owned();
        }
        let spell =
            |letter: char| letter.is_ascii_uppercase().then_some('-').into_iter().chain([letter.to_ascii_lowercase()]);
        path.chars().flat_map(spell).collect()
    }

    fn values(self) -> &'a Json {
        self.table.map_or(self.source.options, |table| &table.values)
    }

    fn must_be_object(self) -> &'static str {
        if self.table.is_some() { "must be a table" } else { "must be an object" }
    }

    fn check_keys(self, prefix: &str, values: &Json) {
        let known: Vec<String> = self.source.known.borrow().iter().map(|path| self.spell(path)).collect();
        let whole = if self.table.is_some() { "tracing" } else { "options" };
        let owner = if prefix.is_empty() { whole } else { prefix.trim_end_matches('.') };
        let Some(values) = values.as_object() else { return self.refuse(owner, self.must_be_object()) };
        let mut keys: Vec<&str> =
            known.iter().filter_map(|path| path.strip_prefix(prefix)?.split('.').next()).collect();
        keys.sort_unstable();
        keys.dedup();
        for (key, value) in values.iter().filter(|(_, value)| !value.is_null()) {
            let path = format!("{prefix}{key}");
            if !keys.contains(&key.as_str()) {
                self.complain(&path, FieldError::new(owner, unknown_key(key, &keys)));
            } else if !known.contains(&path) {
                self.check_keys(&format!("{path}."), value);
            }
        }
    }
}
