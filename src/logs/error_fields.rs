//! Libraries put a query's values or a request's body in the fields of an error, and a logger writes those out with it.

use crate::attributes::Value;
use crate::redaction::REDACTED;

/// Redacts the input in each such error among a record's fields, or in the fields themselves if they are an error's.
pub fn redact_input(fields: &mut [(&str, Value)]) {
    let inputs = inputs_among(fields);
    // As JSON, an error has no stack.
    let may_be_error = fields.len() == 1 || fields.iter().any(|(key, _)| *key == "stack");
    for (key, value) in fields {
        match value {
            _ if inputs.contains(key) => *value = REDACTED.into(),
            Value::Map(command) if may_be_error && *key == "command" => redact_arguments(command),
            _ => search(value),
        }
    }
}

/// Each library's error is known by its other fields, since an application's own may use the same names for anything.
fn inputs_among(fields: &[(&str, Value)]) -> &'static [&'static str] {
    let get = |name: &str| fields.iter().find(|(key, _)| *key == name).map(|(_, value)| value);
    let has = |name| get(name).is_some();
    let is_postgresql = has("routine") && has("severity");
    let is_mysql2 = has("sqlState") && has("errno");
    let is_body_parser = has("expose") && has("statusCode");
    let is_drizzle = matches!((get("query"), get("params")), (Some(Value::Text(_)), Some(Value::List(_))))
        && (has("stack") || has("cause"));
    if is_postgresql {
        &["detail", "where", "internalQuery", "internal_query", "query", "parameters", "args"]
    } else if is_mysql2 {
        &["sql"]
    } else if is_body_parser {
        &["body"]
    } else if is_drizzle {
        &["query", "params"]
    } else {
        &[]
    }
}

/// ioredis's error has the command that failed, which may be `AUTH`.
fn redact_arguments(command: &mut [(&str, Value)]) {
    command.iter_mut().filter(|(key, _)| *key == "args").for_each(|(_, value)| *value = REDACTED.into());
}

fn search(value: &mut Value) {
    match value {
        Value::Map(fields) => redact_input(fields),
        Value::List(items) => items.iter_mut().for_each(search),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value as Json, json};

    use super::*;

    fn redacted(json: &Json) -> Json {
        let mut value = Value::from_json(json);
        search(&mut value);
        value.to_json()
    }

    #[test]
    fn an_error_is_found_at_any_depth() {
        let around = |body| json!({ "failures": [{ "cause": { "expose": true, "statusCode": 400, "body": body } }] });
        assert_eq!(redacted(&around("{pw")), around(REDACTED));
    }

    #[test]
    fn the_same_names_stay_in_anything_else() {
        let own = json!({
            "err": { "stack": "at f", "statusCode": 404, "detail": "No order", "body": "a", "sql": "b", "command": "ls" },
            "command": { "name": "build", "args": ["-v"] },
            "query": "a",
            "params": ["b"],
        });
        assert_eq!(redacted(&own), own);
    }
}
