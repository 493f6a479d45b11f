//! Makes a record of the line that a logger wrote. Only what is in that line is exported, so the logger's redaction holds.

use std::borrow::Cow;

use serde_json::{Map, Value as Json};

use super::entry::Entry;
use super::error_fields::redact_input;
use crate::attributes::{Resource, Value};

const CORRELATION: [&str; 3] = ["trace_id", "span_id", "trace_flags"];
/// How many of a line's opening braces are tried as the start of its fields.
const MOST_BRACES: usize = 4;

/// What a logger wrote.
pub struct Line<'a> {
    /// A JSON object, or any text, which may end with one.
    pub text: &'a str,
    /// The field that holds the message.
    pub message_key: &'a str,
    /// The field that holds an error.
    pub error_key: &'a str,
}

/// A line, taken apart.
pub struct Parsed<'a> {
    line: Line<'a>,
    /// All of the line, without colours. Absent if it is JSON.
    prose: Option<Cow<'a, str>>,
    fields: Map<String, Json>,
}

impl<'a> Line<'a> {
    /// Finds its fields.
    pub fn parse(self) -> Parsed<'a> {
        let plain = without_colours(self.text.trim_end());
        let mut braces = plain.match_indices('{').take(MOST_BRACES);
        let found = braces.find_map(|(at, _)| Some((at, serde_json::from_str(&plain[at..]).ok()?)));
        let is_json = matches!(found, Some((0, _)));
        Parsed { line: self, prose: (!is_json).then_some(plain), fields: found.unwrap_or_default().1 }
    }
}

impl Parsed<'_> {
    /// The entry comes with the message and fields that the logger was given. Those that a line of prose shows are kept.
    pub fn complete<'a>(&'a self, mut entry: Entry<'a>, resource: &Resource) -> Entry<'a> {
        let Self { line, prose, fields } = self;
        let is_shown = |line: &str, value: &Value| shows(line, &value.to_text());
        let message = entry.body.take().filter(|body| is_shown(prose.as_deref().unwrap_or(line.text), body));
        if let Some(prose) = prose {
            // A value that is only a word of the message has not been written as a field.
            let rest = message
                .as_ref()
                .map_or(Cow::Borrowed(&**prose), |body| prose.replacen(&*body.to_text(), " ", 1).into());
            let is_stack = |key: &str, value: &Value| key == line.error_key && is_shown(prose, value);
            entry.attributes.entries.retain(|(key, value)| is_shown(&rest, value) || is_stack(key, value));
            entry.body = message.or(Some(Value::from(&**prose)));
        } else {
            entry.attributes.entries.clear();
            entry.body = fields.get(line.message_key).map(Value::from_json).or(message);
            entry.body.iter_mut().for_each(remove_colours);
        }
        let given =
            std::mem::take(&mut entry.attributes.entries).into_iter().filter(|(key, _)| !fields.contains_key(*key));
        let written = fields.iter().map(|(key, value)| (key.as_str(), Value::from_json(value)));
        for (key, value) in given.chain(written) {
            let is_repeated = is_repeated(key, &value, resource) || (entry.trace_id != 0 && CORRELATION.contains(&key));
            if !is_repeated && key != line.message_key {
                entry.attributes.entries.push((key, value));
            }
        }
        redact_input(&mut entry.attributes.entries);
        lift_error(&mut entry, line.error_key);
        entry
    }
}

/// Whether the record or its resource says the same. The application may have used the key for something else.
fn is_repeated(key: &str, value: &Value, resource: &Resource) -> bool {
    let is_known = |name: &str| resource.iter().any(|(key, known)| key == name && known == value);
    match (key, value) {
        ("level", _) => true,
        ("time" | "timestamp", Value::Int(number)) => *number > 1_000_000_000,
        ("time" | "timestamp", Value::Text(text)) => text.starts_with("20") && text.contains(':'),
        ("pid", _) => is_known("process.pid"),
        ("hostname", _) => is_known("host.name"),
        _ => false,
    }
}

/// Whether `text` stands in the line as more than a piece of a word.
fn shows(line: &str, text: &str) -> bool {
    let is_word = |letter: Option<char>| letter.is_some_and(char::is_alphanumeric);
    !text.is_empty()
        && line
            .match_indices(text)
            .any(|(at, _)| !is_word(line[..at].chars().next_back()) && !is_word(line[at + text.len()..].chars().next()))
}

/// pino writes an error as an object, and winston its stack beside the message.
fn lift_error(entry: &mut Entry, key: &str) {
    let entries = &mut entry.attributes.entries;
    let Some(at) = entries.iter().position(|(known, _)| *known == key) else { return };
    let mut lifted = Vec::new();
    match &mut entries[at].1 {
        Value::Map(fields) => {
            for (name, key) in
                [("type", "exception.type"), ("message", "exception.message"), ("stack", "exception.stacktrace")]
            {
                let found = fields.iter().position(|(known, value)| *known == name && matches!(value, Value::Text(_)));
                lifted.extend(found.map(|at| (key, fields.remove(at).1)));
            }
            if fields.is_empty() {
                entries.remove(at);
            }
        }
        Value::Text(stack) if key == "stack" => {
            let heading = stack.split("\n    at ").next().unwrap_or_default();
            if let Some((class, message)) = heading.split_once(": ").filter(|(class, _)| !class.contains('\n')) {
                let owned = |text: &str| Value::Text(text.to_owned().into());
                lifted.extend([("exception.type", owned(class)), ("exception.message", owned(message))]);
            }
            lifted.push(("exception.stacktrace", entries.remove(at).1));
        }
        _ => {}
    }
    lifted.into_iter().for_each(|(key, value)| entry.attributes.set(key, value));
}

/// Takes a terminal's colour codes out of a text.
pub fn remove_colours(value: &mut Value) {
    if let Value::Text(text) = value
        && let Cow::Owned(plain) = without_colours(text)
    {
        *text = plain.into();
    }
}

fn without_colours(text: &str) -> Cow<'_, str> {
    let Some((first, rest)) = text.split_once("\x1b[") else { return text.into() };
    let pieces = rest.split("\x1b[").flat_map(|piece| {
        match piece.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == ';').strip_prefix('m') {
            Some(after) => ["", after],
            None => ["\x1b[", piece],
        }
    });
    [first].into_iter().chain(pieces).collect::<String>().into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::attributes::Attributes;

    /// The body and attributes for a line, from a logger that was given `hello` and two fields.
    fn read(text: &str, error_key: &str) -> Json {
        let entries = vec![("user", Value::Int(7)), ("password", "hunter2".into())];
        let given =
            Entry { body: Some("hello".into()), attributes: Attributes { entries, dropped: 0 }, ..Entry::default() };
        let parsed = Line { text, message_key: "msg", error_key }.parse();
        let entry = parsed.complete(given, &[("host.name".into(), "here".into())]);
        json!([entry.body.map(|body| body.to_json()), Value::Map(entry.attributes.entries).to_json()])
    }

    #[test]
    fn only_what_the_line_shows_is_kept() {
        let cases = [
            (
                r#"{"level":30,"time":1700000000000,"hostname":"here","password":"***","msg":"hi"}"#,
                json!(["hi", { "password": "***" }]),
            ),
            ("\x1b[32minfo\x1b[39m: hello {\"a\":[1.5]}\n", json!(["hello", { "a": [1.5] }])),
            (r#"{"time":"35ms","hostname":"db"}"#, json!([null, { "time": "35ms", "hostname": "db" }])),
            (r#"{"@message":"hello"}"#, json!(["hello", { "@message": "hello" }])),
            ("17:00 {x} hello, user 7", json!(["hello", { "user": 7 }])),
            ("17:00 h*llo hunter22", json!(["17:00 h*llo hunter22", {}])),
            (r#"{"msg":"cut sho"#, json!([r#"{"msg":"cut sho"#, {}])),
        ];
        for (line, expected) in cases {
            assert_eq!(read(line, "err"), expected, "{line}");
        }
    }

    #[test]
    fn an_error_becomes_the_attributes_of_an_exception() {
        let stack = "TypeError: a: b\n    at f";
        let exception =
            json!({ "exception.type": "TypeError", "exception.message": "a: b", "exception.stacktrace": stack });
        let from_pino = json!({ "err": { "type": "TypeError", "message": "a: b", "stack": stack } });
        assert_eq!(read(&from_pino.to_string(), "err")[1], exception);
        assert_eq!(read(&json!({ "stack": stack }).to_string(), "stack")[1], exception);
        assert_eq!(read(r#"{"err":{"code":5}}"#, "err")[1], json!({ "err": { "code": 5 } }));
    }
}
