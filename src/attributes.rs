//! The attributes that every signal carries. They borrow their text from the batch that they came in.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value as Json;

/// An attribute's value.
#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    /// `null`.
    Empty,
    /// A string.
    Text(Cow<'a, str>),
    /// A whole number that JavaScript holds exactly, or a BigInt.
    Int(i64),
    /// Any other number.
    Double(f64),
    /// A boolean.
    Bool(bool),
    /// A `Uint8Array`.
    Bytes(Vec<u8>),
    /// An array.
    List(Vec<Value<'a>>),
    /// An object's entries, in order.
    Map(Vec<(&'a str, Value<'a>)>),
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Cow::Borrowed(text))
    }
}

impl<'a> Value<'a> {
    /// What a piece of JSON holds.
    pub fn from_json(json: &'a Json) -> Self {
        match json {
            Json::Null => Self::Empty,
            Json::Bool(flag) => Self::Bool(*flag),
            Json::Number(number) => {
                number.as_i64().map_or(Self::Double(number.as_f64().unwrap_or_default()), Self::Int)
            }
            Json::String(text) => text.as_str().into(),
            Json::Array(items) => Self::List(items.iter().map(Self::from_json).collect()),
            Json::Object(entries) => {
                Self::Map(entries.iter().map(|(key, item)| (&**key, Self::from_json(item))).collect())
            }
        }
    }

    /// A text as it is, and anything else as JSON.
    pub fn to_text(&self) -> Cow<'_, str> {
        if let Self::Text(text) = self { Cow::Borrowed(text) } else { self.to_json().to_string().into() }
    }

    /// As plain JSON, for people and scripts. Bytes become base64.
    pub fn to_json(&self) -> Json {
        match self {
            Self::Empty => Json::Null,
            Self::Text(text) => text.as_ref().into(),
            Self::Int(number) => (*number).into(),
            Self::Double(number) if number.is_finite() => (*number).into(),
            Self::Double(number) => number.to_string().into(),
            Self::Bool(flag) => (*flag).into(),
            Self::Bytes(bytes) => STANDARD.encode(bytes).into(),
            Self::List(items) => items.iter().map(Self::to_json).collect(),
            Self::Map(entries) => entries.iter().map(|(key, value)| (*key, value.to_json())).collect(),
        }
    }

    /// Cuts text to `limit` characters and bytes to `limit` bytes, at any depth.
    pub fn truncate(&mut self, limit: usize) {
        match self {
            Self::Text(text) => cut(text, limit),
            Self::Bytes(bytes) => bytes.truncate(limit),
            Self::List(items) => items.iter_mut().for_each(|item| item.truncate(limit)),
            Self::Map(entries) => entries.iter_mut().for_each(|(_, item)| item.truncate(limit)),
            _ => {}
        }
    }
}

/// Cuts text to `limit` characters.
#[inline]
pub fn cut(text: &mut Cow<str>, limit: usize) {
    if text.len() > limit
        && let Some((end, _)) = text.char_indices().nth(limit)
    {
        text.to_mut().truncate(end);
    }
}

/// Attributes with distinct keys, and how many did not fit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attributes<'a> {
    /// In the order in which they were first set.
    pub entries: Vec<(&'a str, Value<'a>)>,
    /// Lost to a count limit.
    pub dropped: u32,
}

impl<'a> Attributes<'a> {
    /// The value under `key`.
    pub fn get(&self, key: &str) -> Option<&Value<'a>> {
        self.entries.iter().find(|(known, _)| *known == key).map(|(_, value)| value)
    }

    /// The value under `key`, if it is text.
    pub fn text(&self, key: &str) -> Option<&str> {
        if let Some(Value::Text(text)) = self.get(key) { Some(text) } else { None }
    }

    /// Sets a value, replacing any that the key had.
    pub fn set(&mut self, key: &'a str, value: Value<'a>) {
        match self.entries.iter_mut().find(|(known, _)| *known == key) {
            Some(entry) => entry.1 = value,
            None => self.entries.push((key, value)),
        }
    }

    /// Keeps the first `count` attributes, each no longer than `length`.
    pub fn limit(&mut self, count: usize, length: usize) {
        self.dropped = self.dropped.saturating_add(self.entries.len().saturating_sub(count) as u32);
        self.entries.truncate(count);
        if length != usize::MAX {
            self.entries.iter_mut().for_each(|(_, value)| value.truncate(length));
        }
    }
}

/// The attributes that describe the process.
pub type Resource = [(String, Value<'static>)];

/// A resource's `service.name`.
pub fn service_name(resource: &Resource) -> Option<&str> {
    resource.iter().find_map(|(key, value)| match value {
        Value::Text(name) if key == "service.name" => Some(&**name),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_count_what_they_drop_and_cut_whole_characters() {
        let mut attributes = Attributes::default();
        for (key, value) in [("a", "old".into()), ("b", Value::List(vec!["ééé".into()])), ("a", "new".into())] {
            attributes.set(key, value);
        }
        attributes.set("c", Value::Bool(true));
        attributes.limit(2, 2);
        assert_eq!(attributes.entries, [("a", "ne".into()), ("b", Value::List(vec!["éé".into()]))]);
        assert_eq!(attributes.dropped, 1);
    }
}
