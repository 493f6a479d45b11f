//! The attributes that describe the process.

use serde_json::Value as Json;

use super::source::{Place, Source};
use super::text::pairs;
use crate::attributes::Value;
use crate::ids::random_hex;

const ATTRIBUTES: &str = "resourceAttributes";

type Entry = (String, Value<'static>);

/// Later sources win: the defaults, the file, the variables, then the options.
pub fn read_resource(source: &Source, process: &Json) -> Vec<Entry> {
    let text = |key: &str, value: String| (key.to_owned(), Value::Text(value.into()));
    let mut all = vec![
        text("telemetry.sdk.name", "tracehook".into()),
        text("telemetry.sdk.language", "nodejs".into()),
        text("telemetry.sdk.version", env!("CARGO_PKG_VERSION").into()),
    ];
    // Without this, the workers of one service would report their totals as one series.
    all.extend(random_hex().map(|id| text("service.instance.id", id)));
    all.extend(
        process.as_object().into_iter().flatten().filter_map(|(key, value)| Some((key.clone(), attribute(value)?))),
    );
    all.extend(source.tables().rev().flat_map(|table| given(source, table)));
    if let Some(pairs) = source.variable("OTEL_RESOURCE_ATTRIBUTES", pairs) {
        source.credit(ATTRIBUTES);
        all.extend(pairs.into_iter().map(|(key, value)| entry(source, &key, Value::Text(value.into()))));
    }
    all.extend(source.raw_variable("OTEL_SERVICE_NAME").map(|name| named(source, name.to_owned())));
    all.extend(given(source, source.code()));
    all.into_iter().collect::<std::collections::BTreeMap<_, _>>().into_iter().collect()
}

fn given(source: &Source, place: Place) -> Vec<Entry> {
    let mut all = Vec::new();
    for (key, value) in place.entries(ATTRIBUTES, ATTRIBUTES).into_iter().filter(|(_, value)| !value.is_null()) {
        match attribute(value) {
            Some(value) => all.push(entry(source, key, value)),
            None => {
                place.refuse(ATTRIBUTES, format!("{key:?} must be a string, a number, a boolean or an array of them"))
            }
        }
    }
    let name = |name: &str| if name.is_empty() { Err("must not be empty".to_owned()) } else { Ok(name.to_owned()) };
    all.extend(place.parse("serviceName", name).map(|name| named(source, name)));
    all
}

fn named(source: &Source, name: String) -> Entry {
    entry(source, "service.name", Value::Text(name.into()))
}

fn entry(source: &Source, key: &str, value: Value<'static>) -> Entry {
    if key == "service.name" {
        source.credit_alone("serviceName");
    }
    (key.to_owned(), value)
}

fn attribute(value: &Json) -> Option<Value<'static>> {
    match value {
        Json::String(text) => Some(Value::Text(text.clone().into())),
        Json::Bool(flag) => Some(Value::Bool(*flag)),
        Json::Number(number) => number.as_i64().map(Value::Int).or(number.as_f64().map(Value::Double)),
        Json::Array(items) => items.iter().map(attribute).collect::<Option<_>>().map(Value::List),
        _ => None,
    }
}
