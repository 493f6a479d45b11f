//! A finished span. It borrows its text from the batch that it came in.

use std::borrow::Cow;

/// The kinds of span, numbered as in OTLP.
pub mod kind {
    /// Handles a request.
    pub const SERVER: u32 = 2;
    /// Sends a request.
    pub const CLIENT: u32 = 3;
}

/// The status code of a failed span.
pub const STATUS_ERROR: u32 = 2;
/// In a span's or link's flags: whether the parent is remote is known.
pub const FLAG_KNOWS_REMOTE: u32 = 0x100;
/// In a span's or link's flags: the parent is in another process.
pub const FLAG_REMOTE: u32 = 0x200;

/// An attribute's value.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Value<'a> {
    Empty,
    Text(Cow<'a, str>),
    Int(i64),
    Double(f64),
    Bool(bool),
    Bytes(Vec<u8>),
    List(Vec<Value<'a>>),
    Map(Vec<(&'a str, Value<'a>)>),
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Cow::Borrowed(text))
    }
}

impl Value<'_> {
    /// Cuts text to `limit` characters and bytes to `limit` bytes, at any depth.
    fn truncate(&mut self, limit: usize) {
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

/// What identifies a span.
#[derive(Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Identity {
    pub trace_id: u128,
    pub span_id: u64,
    pub trace_state: String,
    /// The W3C flags, and [`FLAG_REMOTE`].
    pub flags: u32,
}

/// Something that happened during a span.
#[derive(Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Event<'a> {
    pub name: Cow<'a, str>,
    pub time: u64,
    pub attributes: Attributes<'a>,
}

/// A relation to a span other than the parent.
#[derive(Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Link<'a> {
    pub to: Identity,
    pub attributes: Attributes<'a>,
}

/// Times are nanoseconds since the epoch.
#[derive(Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Span<'a> {
    pub identity: Identity,
    /// 0 for a root.
    pub parent_id: u64,
    /// The instrumentation's name, version and schema URL, one per line. Empty for tracehook's own spans.
    pub scope: &'a str,
    pub name: Cow<'a, str>,
    pub kind: u32,
    pub start: u64,
    pub end: u64,
    pub status: u32,
    pub status_message: Cow<'a, str>,
    pub attributes: Attributes<'a>,
    pub events: Vec<Event<'a>>,
    pub dropped_events: u32,
    pub links: Vec<Link<'a>>,
    pub dropped_links: u32,
}

impl Span<'_> {
    /// Whether the span is to be exported.
    pub fn is_sampled(&self) -> bool {
        self.identity.flags & 1 != 0
    }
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
