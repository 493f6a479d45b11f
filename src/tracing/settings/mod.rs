//! The tracer's settings, from `tracing.start`'s options and the `OTEL_*` variables.

pub mod destination;
pub mod source;

use std::collections::HashMap;
use std::time::Duration;

use serde_json::Value as Json;

use self::destination::{read_destination, timeout};
use self::source::{Parsed, Source, at_least, boolean, choice, list, pairs};
use super::conventions::KNOWN_METHODS;
use super::ids::random_hex;
use super::span::Value;
use crate::export::transport::Destination;
use crate::headers::name::{HeaderName, is_token};
use crate::hosts;
use crate::instruments::instrument::{FieldError, HeaderLists, capture_list};
use crate::log::Level;
use crate::redaction::Redactor;
use crate::redaction::keys::SecretKeys;
use crate::redaction::patterns::Patterns;

/// How traces or metrics leave the process.
#[allow(missing_docs)]
pub struct Exporters {
    pub otlp: Option<Destination>,
    pub console: bool,
    /// The longest that data waits before it is exported.
    pub interval: Duration,
}

impl Exporters {
    /// Whether the signal goes anywhere.
    pub fn is_on(&self) -> bool {
        self.console || self.otlp.is_some()
    }
}

/// The limits of one span.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct SpanLimits {
    pub value_length: usize,
    pub attributes: usize,
    pub events: usize,
    pub links: usize,
    pub event_attributes: usize,
    pub link_attributes: usize,
}

/// `docs/configuration.md` describes each field.
#[allow(missing_docs)]
pub struct Settings {
    pub is_disabled: bool,
    pub log_level: Level,
    pub resource: Vec<(String, Value<'static>)>,
    /// As it was given, since it also chooses the service's rules in `tracehook.toml`.
    pub service_name: Option<String>,
    pub propagators: Vec<&'static str>,
    pub follows_parent: bool,
    pub sample_ratio: f64,
    pub traces: Exporters,
    pub metrics: Exporters,
    pub flush_timeout: Duration,
    pub queue_spans: usize,
    pub queue_bytes: usize,
    pub batch_spans: usize,
    pub limits: SpanLimits,
    pub known_methods: Vec<String>,
    /// See [`hosts::compile`].
    pub propagate_to: Option<String>,
    pub capture: HeaderLists,
    pub server_timing: bool,
    pub redactor: Redactor,
}

impl Settings {
    /// The settings, and a warning for each variable that was ignored. `process` holds the resource attributes that only
    /// the runtime knows.
    pub fn read(
        options: &Json,
        variables: &HashMap<String, String>,
        process: &Json,
    ) -> Result<(Self, Vec<String>), FieldError> {
        let source = Source::new(options, variables);
        let count = |option, name, least| source.get(option, name, at_least(least));
        let milliseconds =
            |option, name, least, default| Duration::from_millis(count(option, name, least).unwrap_or(default) as u64);
        let export_timeout = |option, name| source.get(option, name, timeout).unwrap_or(Duration::from_secs(30));
        let limit = |option, name, general| count(option, name, 0).or_else(|| source.variable(general, at_least(0)));

        let (to_otlp, to_console) =
            source.get("tracesExporter", "OTEL_TRACES_EXPORTER", exporters).unwrap_or((true, false));
        let flush_timeout = export_timeout("exportTimeout", "OTEL_BSP_EXPORT_TIMEOUT");
        let (destination, _) = read_destination(&source, "traces", flush_timeout);
        let interval = milliseconds("scheduleDelay", "OTEL_BSP_SCHEDULE_DELAY", 0, 5000);
        let traces = Exporters { otlp: to_otlp.then_some(destination), console: to_console, interval };

        let (destination, is_chosen) =
            read_destination(&source, "metrics", export_timeout("metricExportTimeout", "OTEL_METRIC_EXPORT_TIMEOUT"));
        // Whoever only prints traces, and names no endpoint, has no collector.
        let default = (to_otlp || !to_console || is_chosen, false);
        let (to_otlp, to_console) =
            source.get("metricsExporter", "OTEL_METRICS_EXPORTER", exporters).unwrap_or(default);
        let interval = milliseconds("metricExportInterval", "OTEL_METRIC_EXPORT_INTERVAL", 1, 60_000);
        let metrics = Exporters { otlp: to_otlp.then_some(destination), console: to_console, interval };

        if source.raw_variable("OTEL_CONFIG_FILE").is_some() {
            source.warn("Ignored OTEL_CONFIG_FILE: tracehook reads only variables and options".to_owned());
        }
        // These two may hold functions, so TypeScript reads them. Naming them here lets them be suggested.
        _ = ["ignoreIncoming", "ignoreOutgoing"].map(|option| source.raw_option(option));

        let (follows_parent, sample_ratio) = sampler(&source);
        let queue_spans = count("maxQueueSize", "OTEL_BSP_MAX_QUEUE_SIZE", 1).unwrap_or(65_536);
        let (any_count, any_length) = ("OTEL_ATTRIBUTE_COUNT_LIMIT", "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT");
        let redactor = Redactor {
            keys: source.texts("redactedQueryKeys", |names| Ok(SecretKeys::only(names))).unwrap_or_default(),
            patterns: source.texts("redactPatterns", |sources| Patterns::compile(sources)).unwrap_or_default(),
        };
        let mut resource = resource(&source, process);
        let service_name = service_name(&resource).map(String::from);
        resource.iter_mut().for_each(|(key, value)| redactor.value(key, value));
        let settings = Self {
            service_name,
            redactor,
            is_disabled: source.get("disabled", "OTEL_SDK_DISABLED", boolean).unwrap_or(false),
            log_level: source.get("logLevel", "OTEL_LOG_LEVEL", choice(&Level::NAMES)).unwrap_or(Level::Warnings),
            resource,
            propagators: source
                .get("propagators", "OTEL_PROPAGATORS", propagators)
                .unwrap_or(vec!["tracecontext", "baggage"]),
            follows_parent,
            sample_ratio,
            traces,
            metrics,
            flush_timeout,
            queue_spans,
            queue_bytes: source.option("maxQueueBytes", at_least(1)).unwrap_or(32 << 20),
            batch_spans: count("maxExportBatchSize", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 1)
                .unwrap_or(512)
                .min(queue_spans),
            limits: SpanLimits {
                value_length: limit("attributeValueLengthLimit", "OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT", any_length)
                    .unwrap_or(usize::MAX),
                attributes: limit("attributeCountLimit", "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT", any_count).unwrap_or(128),
                events: count("eventCountLimit", "OTEL_SPAN_EVENT_COUNT_LIMIT", 0).unwrap_or(128),
                links: count("linkCountLimit", "OTEL_SPAN_LINK_COUNT_LIMIT", 0).unwrap_or(128),
                event_attributes: limit("eventAttributeCountLimit", "OTEL_EVENT_ATTRIBUTE_COUNT_LIMIT", any_count)
                    .unwrap_or(128),
                link_attributes: limit("linkAttributeCountLimit", "OTEL_LINK_ATTRIBUTE_COUNT_LIMIT", any_count)
                    .unwrap_or(128),
            },
            known_methods: (source.get("knownMethods", "OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS", methods))
                .unwrap_or_else(|| KNOWN_METHODS.map(String::from).to_vec()),
            propagate_to: source
                .option("propagateTo", |text| hosts::compile(list(text)).map_err(|error| error.to_string())),
            capture: HeaderLists {
                request: captured(&source, "captureHeaders.request"),
                response: captured(&source, "captureHeaders.response"),
            },
            server_timing: source.option("serverTiming", boolean).unwrap_or(false),
        };
        Ok((settings, source.finish()?))
    }
}

/// A resource's `service.name`.
pub fn service_name<'a>(resource: &'a [(String, Value)]) -> Option<&'a str> {
    resource.iter().find_map(|(key, value)| match value {
        Value::Text(name) if key == "service.name" => Some(&**name),
        _ => None,
    })
}

/// Whether to export by OTLP, and whether to the console.
fn exporters(text: &str) -> Parsed<(bool, bool)> {
    let one = choice(&[("otlp", (true, false)), ("console", (false, true)), ("none", (false, false))]);
    list(text).try_fold((false, false), |all, name| one(name).map(|one| (all.0 || one.0, all.1 || one.1)))
}

fn propagators(text: &str) -> Parsed<Vec<&'static str>> {
    let choices = ["tracecontext", "baggage", "b3", "b3multi", "none"].map(|name| (name, name));
    let mut names = Vec::new();
    for name in list(text).map(choice(&choices)).collect::<Parsed<Vec<_>>>()? {
        if name != "none" && !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

fn methods(text: &str) -> Parsed<Vec<String>> {
    list(text)
        .map(|name| if is_token(name) { Ok(name.to_owned()) } else { Err(format!("{name:?} is not a method")) })
        .collect()
}

/// Whether a parent's decision is followed, and the share of the other traces that is sampled.
fn sampler(source: &Source) -> (bool, f64) {
    let samplers = [
        ("always_on", (false, Some(1.0))),
        ("always_off", (false, Some(0.0))),
        ("traceidratio", (false, None)),
        ("parentbased_always_on", (true, Some(1.0))),
        ("parentbased_always_off", (true, Some(0.0))),
        ("parentbased_traceidratio", (true, None)),
    ];
    let ratio = |text: &str| {
        text.parse()
            .ok()
            .filter(|ratio| (0.0..=1.0).contains(ratio))
            .ok_or_else(|| format!("{text:?} is not a number from 0 to 1"))
    };
    let (follows_parent, fixed) =
        source.get("sampler", "OTEL_TRACES_SAMPLER", choice(&samplers)).unwrap_or((true, Some(1.0)));
    let option = source.option("samplerArg", ratio);
    let is_chosen_in_code = source.raw_option("sampler").is_some();
    let unused = option.map(|_| "samplerArg").or(source
        .raw_variable("OTEL_TRACES_SAMPLER_ARG")
        .filter(|_| !is_chosen_in_code)
        .map(|_| "OTEL_TRACES_SAMPLER_ARG"));
    if let Some(name) = unused.filter(|_| fixed.is_some()) {
        source.warn(format!("Ignored {name}: only a ratio sampler reads it. Set OTEL_TRACES_SAMPLER, or the option sampler, to parentbased_traceidratio"));
    }
    (follows_parent, fixed.or(option).or_else(|| source.variable("OTEL_TRACES_SAMPLER_ARG", ratio)).unwrap_or(1.0))
}

fn captured(source: &Source, path: &str) -> Vec<HeaderName> {
    let Some(value) = source.raw_option(path) else { return Vec::new() };
    let entries = value.as_array().ok_or_else(|| FieldError::new(path, "must be an array of header names"));
    let names =
        entries.and_then(|entries| capture_list(path, entries.iter().map(|entry| entry.as_str().map(String::from))));
    names.map_err(|error| source.fail(error)).unwrap_or_default()
}

/// Later sources win: the defaults, the variables, then the options.
fn resource(source: &Source, process: &Json) -> Vec<(String, Value<'static>)> {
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

#[cfg(test)]
mod tests;
