//! The attributes that describe the process.

use serde_json::Value as Json;

use super::source::{Source, pairs};
use crate::attributes::Value;
use crate::ids::random_hex;

/// Later sources win: the defaults, the variables, then the options.
pub fn read_resource(source: &Source, process: &Json) -> Vec<(String, Value<'static>)> {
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
    all.extend(
        source.variable("OTEL_RESOURCE_ATTRIBUTES", pairs).into_iter().flatten().map(|(key, value)| text(&key, value)),
    );
    all.extend(source.raw_variable("OTEL_SERVICE_NAME").map(|name| text("service.name", name.into())));
    for (key, value) in source.entries("resourceAttributes").into_iter().filter(|(_, value)| !value.is_null()) {
        match attribute(value) {
            Some(value) => all.push((key.clone(), value)),
            None => source.refuse(
                "resourceAttributes",
                format!("{key:?} must be a string, a number, a boolean or an array of them"),
            ),
        }
    }
    let name = |name: &str| if name.is_empty() { Err("must not be empty".to_owned()) } else { Ok(name.to_owned()) };
    all.extend(source.option("serviceName", name).map(|name| text("service.name", name)));
    all.into_iter().collect::<std::collections::BTreeMap<_, _>>().into_iter().collect()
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
