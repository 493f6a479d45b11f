//! The settings of every signal, from `tracing.start`'s options, the `OTEL_*` variables and `tracehook.toml`.
//!
//! They are read once, into [`Settings`]. [`source`] knows which place wins, and notes each option that is asked for. So there
//! is no list of options to keep in step: one that nothing here has read is unknown.

pub mod destination;
pub mod exporters;
pub mod file;
mod http;
pub mod limits;
pub mod report;
mod resource;
mod sampler;
pub mod source;
pub mod text;
mod unread;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value as Json;

use self::destination::timeout;
use self::exporters::{Exporters, read_exporters};
use self::file::File;
use self::limits::{LogLimits, SpanLimits};
use self::resource::read_resource;
use self::sampler::read_sampler;
use self::source::{Origins, Place, Source};
use self::text::{at_least, boolean, choice, list};
use crate::attributes::{Resource, service_name};
use crate::export::queue::Bounds;
use crate::field_error::FieldError;
use crate::headers::list::HeaderLists;
use crate::hosts;
use crate::log::Level;
use crate::metrics::instrument::Temporality;
use crate::redaction::Redactor;
use crate::redaction::keys::SecretKeys;
use crate::redaction::patterns::Patterns;
use crate::signal::{PerSignal, Signal};
use crate::spelling::unknown_key;
use crate::tracing::conventions::KNOWN_METHODS;

const TEMPORALITY: &str = "OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE";
const EXEMPLAR_FILTERS: [(&str, bool); 2] = [("trace_based", true), ("always_off", false)];
const LOGGERS: [(&str, &str); 3] = [("console", "console"), ("pino", "pino"), ("winston", "winston")];

/// `docs/configuration.md` describes each field.
pub struct Settings {
    /// Nothing is recorded, though forwarding and the API's propagator still work.
    pub is_disabled: bool,
    /// For tracehook's own messages on standard error.
    pub log_level: Level,
    /// The attributes that describe this process in every export, already redacted.
    pub resource: Arc<Resource>,
    /// As it was given, since it also chooses the service's rules in `tracehook.toml`.
    pub service_name: Option<String>,
    /// The header formats that carry context, each named once. Empty for `none`.
    pub propagators: Vec<&'static str>,
    /// A span that has a parent takes the parent's sampling decision.
    pub follows_parent: bool,
    /// The share that is sampled, from 0 to 1, where no parent decides.
    pub sample_ratio: f64,
    /// Where each signal goes, which may be nowhere.
    pub exporters: PerSignal<Exporters>,
    /// The longest that `flush` and `shutdown` wait. It also caps the timeout of an export of spans.
    pub flush_timeout: Duration,
    /// When waiting spans are sent, and how many may wait.
    pub span_bounds: Bounds,
    /// The time between exports of the metrics.
    pub metric_interval: Duration,
    /// It caps the timeout of their export.
    pub metric_timeout: Duration,
    /// Which metrics are exported as deltas.
    pub temporality: Temporality,
    /// Histograms name a sampled span for each bucket.
    pub keeps_exemplars: bool,
    /// When waiting log records are sent, and how many may wait.
    pub log_bounds: Bounds,
    /// It caps the timeout of their export.
    pub log_timeout: Duration,
    /// How much one of them may hold.
    pub log_limits: LogLimits,
    /// The loggers whose lines are exported.
    pub captured_loggers: Vec<&'static str>,
    /// The lines of pino and winston gain the ids of their span.
    pub correlates_logs: bool,
    /// How much one span may hold.
    pub limits: SpanLimits,
    /// Any HTTP method that is not here, in the same letter case, is recorded as `_OTHER`.
    pub known_methods: Vec<String>,
    /// As it was given, and as [`hosts::compile`] gives it.
    pub propagate_to: Option<(String, String)>,
    /// The headers that are recorded as attributes of HTTP spans.
    pub capture: HeaderLists,
    /// Responses name their span in a `Server-Timing` header.
    pub server_timing: bool,
    /// Takes secrets out of what is exported.
    pub redactor: Redactor,
    /// In lower case, without the package prefix. Those from the variable may name adapters that do not exist.
    pub disabled_instrumentations: Vec<String>,
    /// The file's paths and prefixes. The option may hold functions, so TypeScript reads that itself.
    pub ignore_incoming: Option<Vec<String>>,
    /// The file's hosts and URL prefixes, in the same way.
    pub ignore_outgoing: Option<Vec<String>>,
    /// Where each setting came from.
    pub origins: Origins,
}

impl Settings {
    /// The settings, and a warning for each variable or key that was ignored. `process` holds the resource attributes that only
    /// the runtime knows, and `instrumentations` the names that can be disabled.
    pub fn read(
        options: &Json,
        variables: &HashMap<String, String>,
        file: &File,
        process: &Json,
        instrumentations: &[String],
    ) -> Result<(Self, Vec<String>), FieldError> {
        let named = read_resource(&Source::new(options, variables, file.tables(None)), process);
        let source = Source::new(options, variables, file.tables(service_name(&named)));
        file.problem.iter().for_each(|problem| source.warn(problem.clone()));
        let export_timeout = |option, name| source.get(option, name, timeout).unwrap_or(Duration::from_secs(30));

        let flush_timeout = export_timeout("exportTimeout", "OTEL_BSP_EXPORT_TIMEOUT");
        let metric_timeout = export_timeout("metricExportTimeout", "OTEL_METRIC_EXPORT_TIMEOUT");
        let log_timeout = export_timeout("logExportTimeout", "OTEL_BLRP_EXPORT_TIMEOUT");
        let exporters = read_exporters(&source, |signal| match signal {
            Signal::Traces => flush_timeout,
            Signal::Metrics => metric_timeout,
            Signal::Logs => log_timeout,
        });

        let (follows_parent, sample_ratio) = read_sampler(&source);
        let span_bounds = limits::span_bounds(&source);
        let log_bounds = limits::log_bounds(&source, span_bounds.delay);
        let redactor = Redactor {
            keys: source.texts("redactedQueryKeys", |names| Ok(SecretKeys::only(names))).unwrap_or_default(),
            patterns: source.texts("redactPatterns", |sources| Patterns::compile(sources)).unwrap_or_default(),
        };
        let mut resource = read_resource(&source, process);
        let service_name = service_name(&resource).map(String::from);
        resource.iter_mut().for_each(|(key, value)| redactor.value(key, value));
        let mut settings = Self {
            service_name,
            redactor,
            is_disabled: source.get("disabled", "OTEL_SDK_DISABLED", boolean).unwrap_or(false),
            log_level: source.get("logLevel", "OTEL_LOG_LEVEL", choice(&Level::NAMES)).unwrap_or(Level::Warnings),
            resource: resource.into(),
            disabled_instrumentations: disabled(&source, instrumentations),
            propagators: propagators(&source),
            follows_parent,
            sample_ratio,
            exporters,
            flush_timeout,
            span_bounds,
            metric_interval: Duration::from_millis(
                source.get("metricExportInterval", "OTEL_METRIC_EXPORT_INTERVAL", at_least(1)).unwrap_or(60_000) as u64,
            ),
            metric_timeout,
            temporality: (source.get("temporalityPreference", TEMPORALITY, choice(&Temporality::NAMES)))
                .unwrap_or(Temporality::Cumulative),
            keeps_exemplars: (source.variable("OTEL_METRICS_EXEMPLAR_FILTER", choice(&EXEMPLAR_FILTERS)))
                .unwrap_or(true),
            log_bounds,
            log_timeout,
            log_limits: LogLimits::read(&source),
            captured_loggers: (source.option("captureLogs", |text| list(text).map(choice(&LOGGERS)).collect()))
                .unwrap_or_default(),
            correlates_logs: source.option("correlateLogs", boolean).unwrap_or(false),
            limits: SpanLimits::read(&source),
            known_methods: (source.get("knownMethods", "OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS", http::methods))
                .unwrap_or_else(|| KNOWN_METHODS.map(String::from).to_vec()),
            propagate_to: source.option("propagateTo", |text| {
                hosts::compile(list(text)).map(|pattern| (text.to_owned(), pattern)).map_err(|error| error.to_string())
            }),
            capture: HeaderLists {
                request: http::captured(&source, "captureHeaders.request"),
                response: http::captured(&source, "captureHeaders.response"),
            },
            server_timing: source.option("serverTiming", boolean).unwrap_or(false),
            ignore_incoming: source.texts("ignoreIncoming", http::paths),
            ignore_outgoing: source.texts("ignoreOutgoing", http::destinations),
            origins: Origins::new(),
        };
        unread::warn_of_unread(&source);
        let warnings;
        (warnings, settings.origins) = source.finish()?;
        Ok((settings, warnings))
    }
}

/// The variable is shared with the official instrumentations, so it may name those that we lack, and as their packages.
fn disabled(source: &Source, known: &[String]) -> Vec<String> {
    let short = |name: &str| name.trim_start_matches("@opentelemetry/instrumentation-").to_ascii_lowercase();
    let check = |name: &str| match short(name) {
        name if known.contains(&name) => Ok(name),
        _ => Err(unknown_key(name, &known.iter().map(String::as_str).collect::<Vec<_>>()).replacen("key", "name", 1)),
    };
    let given = |place: Place| place.parse("disabledInstrumentations", |text| list(text).map(check).collect());
    let variable =
        || source.variable("OTEL_NODE_DISABLED_INSTRUMENTATIONS", |text| Ok(list(text).map(short).collect()));
    source.find("disabledInstrumentations", given, variable).unwrap_or_default()
}

fn propagators(source: &Source) -> Vec<&'static str> {
    let choices = ["tracecontext", "baggage", "b3", "b3multi", "none"].map(|name| (name, name));
    let mut names = Vec::new();
    for name in source.names("propagators", "OTEL_PROPAGATORS", &choices).unwrap_or(vec!["tracecontext", "baggage"]) {
        if name != "none" && !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

#[cfg(test)]
pub mod tests;
