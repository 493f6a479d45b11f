//! Forwarding rules from code and from the file, and edits to the file.

use std::io::ErrorKind;
use std::path::Path;

use napi::{Env, Error, Result};
use napi_derive::napi;
use serde_json::Value as Json;

use super::values::{Class, throw};
use crate::forwarding::config::{self, Scope};
use crate::forwarding::edit::Edit;
use crate::forwarding::route::Route;
use crate::forwarding::rule::{Draft, List, Rule};
use crate::headers::name::{HeaderName, is_credential};
use crate::log::abridged;
use crate::spelling::unknown_key;
use crate::toml_file::{self, Form};

const KEYS: [&str; 4] = ["requestHeaders", "responseHeaders", "destinations", "allowCredentials"];

#[napi(object, object_from_js = false)]
pub struct Header {
    pub name: String,
    pub is_credential: bool,
}

#[napi(object, object_from_js = false)]
pub struct Compiled {
    pub request: Vec<Header>,
    pub response: Vec<Header>,
    pub destinations: Option<Vec<String>>,
    pub destination_pattern: Option<String>,
    pub service: Option<String>,
    pub route: Option<String>,
    pub method: Option<String>,
    pub path_pattern: Option<String>,
}

fn compiled(rule: Rule, Scope { service, route }: Scope) -> Compiled {
    let headers = |names: &[HeaderName]| {
        names
            .iter()
            .map(|name| Header { name: name.as_str().to_owned(), is_credential: is_credential(name.as_str()) })
            .collect()
    };
    let (destinations, destination_pattern) = rule.destinations.unzip();
    Compiled {
        request: headers(&rule.headers.request),
        response: headers(&rule.headers.response),
        destinations,
        destination_pattern,
        service,
        path_pattern: route.as_ref().map(Route::pattern),
        method: route.as_ref().and_then(|route| route.method.clone()),
        route: route.as_ref().map(Route::to_string),
    }
}

/// `rule` is JSON, and `caller` is the function that an error blames.
#[napi(catch_unwind)]
pub fn compile_rule(env: &Env, caller: String, rule: String) -> Result<Compiled> {
    let refuse = |field: &str, problem: &str| throw(env, Class::Type, format!("{caller}: {field}: {problem}"));
    let Ok(Json::Object(rule)) = serde_json::from_str(&rule) else { return Err(refuse("rule", "must be an object")) };
    if let Some(key) = rule.keys().find(|key| !KEYS.contains(&key.as_str())) {
        return Err(refuse("rule", &unknown_key(key, &KEYS)));
    }
    let list = |list: List| {
        let key = KEYS[list as usize];
        let strings = |value: &Json| {
            value.as_array()?.iter().map(|item| item.as_str().map(String::from)).collect::<Option<Vec<_>>>()
        };
        rule.get(key).map(|value| strings(value).ok_or_else(|| refuse(key, "must be an array of strings"))).transpose()
    };
    let permission = rule.get(KEYS[3]).map(|value| value.as_bool().ok_or_else(|| refuse(KEYS[3], "must be a boolean")));
    let draft = Draft {
        allows_credentials: permission.transpose()?.unwrap_or(false),
        request: list(List::Request)?.unwrap_or_default(),
        response: list(List::Response)?.unwrap_or_default(),
        destinations: list(List::Destinations)?,
    };
    let rule = draft.compile(KEYS[3]).map_err(|error| refuse(KEYS[error.list as usize], &error.problem))?;
    Ok(compiled(rule, Scope::default()))
}

fn failure(message: String) -> Error {
    Error::from_reason(abridged(&message))
}

/// `None` if there is no such file.
fn read_text(path: &str) -> Result<Option<(String, Form)>> {
    match toml_file::read(Path::new(path)) {
        Ok(bytes) => toml_file::decode(&bytes).map(Some).map_err(|error| failure(format!("{path}:{error}"))),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failure(format!("{path}: cannot be read: {error}"))),
    }
}

/// `null` if there is no such file.
#[napi(catch_unwind)]
pub fn read_rules(path: String) -> Result<Option<Vec<Compiled>>> {
    let Some((text, _)) = read_text(&path)? else { return Ok(None) };
    let rules = config::parse(&text).map_err(|error| failure(format!("{path}:{error}")))?;
    Ok(Some(rules.into_iter().map(|placed| compiled(placed.rule, placed.scope)).collect()))
}

/// A route in its usual spelling.
#[napi(catch_unwind)]
pub fn normalize_route(route: String) -> Result<String> {
    Route::parse(&route).map(|route| route.to_string()).map_err(failure)
}

#[napi(object, object_to_js = false)]
pub struct Change {
    pub service: Option<String>,
    pub route: Option<String>,
    pub is_removal: bool,
    pub request: Vec<String>,
    pub response: Vec<String>,
}

/// Makes all of a change or none. Returns whether each header changed, the request's first. Saves only if `is_final`.
#[napi(catch_unwind)]
pub fn edit_rules(path: String, change: Change, is_final: bool) -> Result<Vec<bool>> {
    let (mut text, form) = read_text(&path)?.unwrap_or_default();
    config::parse(&text).map_err(|error| failure(format!("{path}:{error}")))?;
    let route = change.route.as_deref().map(Route::parse).transpose().map_err(failure)?;
    let scope = Scope { service: change.service, route };
    let mut changed = Vec::new();
    for (list, names) in [(List::Request, &change.request), (List::Response, &change.response)] {
        for name in names {
            let edited = Edit { scope: &scope, is_removal: change.is_removal, list, name }
                .apply(&text)
                .map_err(|error| failure(error.cause))?;
            changed.push(edited.is_some());
            text = edited.unwrap_or(text);
        }
    }
    let bytes = toml_file::encode(&text, &form);
    toml_file::decode(&bytes).map_err(|error| failure(format!("{path}: after this change, {}", error.cause)))?;
    if is_final && changed.contains(&true) {
        toml_file::replace(Path::new(&path), &bytes)
            .map_err(|error| failure(format!("{path}: cannot be written: {error}")))?;
    }
    Ok(changed)
}
