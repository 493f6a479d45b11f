//! The settings of every signal, from `tracing.start`'s options, the `OTEL_*` variables and `tracehook.toml`.

pub mod destination;
pub mod file;
pub mod report;
mod resource;
pub mod source;
pub mod text;
mod unread;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value as Json;

use self::destination::{read_destination, timeout};
use self::file::File;
use self::resource::read_resource;
use self::source::{Origins, Place, Source};
use self::text::{Parsed, at_least, boolean, choice, list};
use crate::attributes::{Resource, service_name};
use crate::export::destination::Destination;
use crate::export::queue::Bounds;
use crate::headers::name::{HeaderName, is_token};
use crate::hosts;
use crate::instruments::instrument::{FieldError, HeaderLists, capture_list};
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

/// How a signal leaves the process.
pub struct Exporters {
    /// The collector, if it goes to one.
    pub otlp: Option<Arc<Destination>>,
    /// Whether it is printed.
    pub console: bool,
}

impl Exporters {
    /// Whether the signal goes anywhere.
    pub fn is_on(&self) -> bool {
        self.console || self.otlp.is_some()
    }
}

/// The limits of one span.
#[derive(Clone, Copy)]
pub struct SpanLimits {
    /// Characters of a text, or bytes, at any depth.
    pub value_length: usize,
    /// On the span itself.
    pub attributes: usize,
    /// TypeScript applies this one.
    pub events: usize,
    /// And this one.
    pub links: usize,
    /// On each event.
    pub event_attributes: usize,
    /// On each link.
    pub link_attributes: usize,
}

/// The limits of one log record.
#[derive(Clone, Copy)]
pub struct LogLimits {
    /// Characters of an attribute's text, or bytes, at any depth.
    pub value_length: usize,
    /// How many attributes.
    pub attributes: usize,
}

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
        let count = |option, name, least| source.get(option, name, at_least(least));
        let export_timeout = |option, name| source.get(option, name, timeout).unwrap_or(Duration::from_secs(30));
        let limit = |option, own, general| {
            let variable = |name| source.variable(name, at_least(0));
            source.find(
                option,
                |place| place.parse(option, at_least(0)),
                || variable(own).or_else(|| variable(general)),
            )
        };

        let flush_timeout = export_timeout("exportTimeout", "OTEL_BSP_EXPORT_TIMEOUT");
        let metric_timeout = export_timeout("metricExportTimeout", "OTEL_METRIC_EXPORT_TIMEOUT");
        let log_timeout = export_timeout("logExportTimeout", "OTEL_BLRP_EXPORT_TIMEOUT");
        let traces_only_print = chosen_exporters(&source, Signal::Traces) == Some((false, true));
        let exporters = PerSignal::new(|signal| {
            let timeout = match signal {
                Signal::Traces => flush_timeout,
                Signal::Metrics => metric_timeout,
                Signal::Logs => log_timeout,
            };
            read_exporters(&source, signal, timeout, traces_only_print)
        });

        unread::warn_of_unread(&source);

        let (follows_parent, sample_ratio) = sampler(&source);
        let bounds = |[delay, batch, queue, bytes]: [&str; 4], prefix: &str, usual_delay: u128| {
            let count = |option, name, least| source.get(option, &format!("{prefix}_{name}"), at_least(least));
            let queue_items = count(queue, "MAX_QUEUE_SIZE", 1).unwrap_or(65_536);
            Bounds {
                delay: Duration::from_millis(count(delay, "SCHEDULE_DELAY", 0).unwrap_or(usual_delay as usize) as u64),
                batch_items: count(batch, "MAX_EXPORT_BATCH_SIZE", 1).unwrap_or(512).min(queue_items),
                queue_items,
                queue_bytes: source.option(bytes, at_least(1)).unwrap_or(32 << 20),
            }
        };
        let span_bounds =
            bounds(["scheduleDelay", "maxExportBatchSize", "maxQueueSize", "maxQueueBytes"], "OTEL_BSP", 5000);
        // Whoever hurries the spans wants their log records with them.
        let log_options = ["logScheduleDelay", "logMaxExportBatchSize", "logMaxQueueSize", "logMaxQueueBytes"];
        let log_bounds = bounds(log_options, "OTEL_BLRP", span_bounds.delay.as_millis().min(1000));
        let (any_count, any_length) = ("OTEL_ATTRIBUTE_COUNT_LIMIT", "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT");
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
                count("metricExportInterval", "OTEL_METRIC_EXPORT_INTERVAL", 1).unwrap_or(60_000) as u64,
            ),
            metric_timeout,
            temporality: (source.get("temporalityPreference", TEMPORALITY, choice(&Temporality::NAMES)))
                .unwrap_or(Temporality::Cumulative),
            keeps_exemplars: (source.variable("OTEL_METRICS_EXEMPLAR_FILTER", choice(&EXEMPLAR_FILTERS)))
                .unwrap_or(true),
            log_bounds,
            log_timeout,
            log_limits: LogLimits {
                value_length: limit(
                    "logAttributeValueLengthLimit",
                    "OTEL_LOGRECORD_ATTRIBUTE_VALUE_LENGTH_LIMIT",
                    any_length,
                )
                .unwrap_or(crate::limits::LOG_TEXT),
                attributes: limit("logAttributeCountLimit", "OTEL_LOGRECORD_ATTRIBUTE_COUNT_LIMIT", any_count)
                    .unwrap_or(128),
            },
            captured_loggers: (source.option("captureLogs", |text| list(text).map(choice(&LOGGERS)).collect()))
                .unwrap_or_default(),
            correlates_logs: source.option("correlateLogs", boolean).unwrap_or(false),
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
            propagate_to: source.option("propagateTo", |text| {
                hosts::compile(list(text)).map(|pattern| (text.to_owned(), pattern)).map_err(|error| error.to_string())
            }),
            capture: HeaderLists {
                request: captured(&source, "captureHeaders.request"),
                response: captured(&source, "captureHeaders.response"),
            },
            server_timing: source.option("serverTiming", boolean).unwrap_or(false),
            ignore_incoming: source.texts("ignoreIncoming", paths),
            ignore_outgoing: source.texts("ignoreOutgoing", destinations),
            origins: Origins::new(),
        };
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

fn paths(paths: Vec<&str>) -> Parsed<Vec<String>> {
    let check =
        |path: &str| if path.starts_with('/') { Ok(path.to_owned()) } else { Err(format!("{path:?} is not a path")) };
    paths.into_iter().map(str::trim).map(check).collect()
}

fn destinations(texts: Vec<&str>) -> Parsed<Vec<String>> {
    let is_host = |text: &&str| !text.starts_with("http://") && !text.starts_with("https://");
    let texts = texts.into_iter().map(str::trim);
    texts
        .clone()
        .filter(is_host)
        .try_for_each(|host| hosts::compile([host]).map(drop).map_err(|error| error.to_string()))?;
    Ok(texts.map(String::from).collect())
}

/// The exporters of a signal, from `tracesExporter`, `OTEL_TRACES_EXPORTER` and their like.
fn read_exporters(source: &Source, signal: Signal, timeout: Duration, traces_only_print: bool) -> Exporters {
    let (destination, is_chosen) = read_destination(source, signal, timeout);
    let chosen = chosen_exporters(source, signal);
    // Whoever only prints traces, and names no endpoint, has no collector.
    let (to_otlp, console) = chosen.unwrap_or((!traces_only_print || is_chosen, false));
    Exporters { otlp: to_otlp.then(|| destination.into()), console }
}

/// Whether to export by OTLP, and whether to the console.
fn chosen_exporters(source: &Source, signal: Signal) -> Option<(bool, bool)> {
    let name = signal.names().signal;
    let choices = [("otlp", (true, false)), ("console", (false, true)), ("none", (false, false))];
    let chosen =
        source.names(&format!("{name}Exporter"), &format!("OTEL_{}_EXPORTER", name.to_uppercase()), &choices)?;
    Some(chosen.into_iter().fold((false, false), |all, one| (all.0 || one.0, all.1 || one.1)))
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
    let variable = || source.variable("OTEL_TRACES_SAMPLER_ARG", |text| fixed.map_or_else(|| ratio(text), Ok));
    let given = source.find("samplerArg", |place| place.parse("samplerArg", ratio), variable);
    // A sampler that was chosen over the ratio's head has put it aside on purpose.
    let sampler_rank = source.origin("sampler").map_or(usize::MAX, |origin| origin.rank);
    if let Some(unused) = source.origin("samplerArg").filter(|origin| fixed.is_some() && origin.rank <= sampler_rank) {
        source.warn(format!("Ignored {}: only a ratio sampler reads it. Set OTEL_TRACES_SAMPLER, or the option sampler, to parentbased_traceidratio", unused.name));
    }
    (follows_parent, fixed.or(given).unwrap_or(1.0))
}

fn captured(source: &Source, path: &str) -> Vec<HeaderName> {
    let given = |place: Place| {
        let (value, field) = (place.raw(path)?, place.spell(path));
        let entries = value.as_array().ok_or_else(|| FieldError::new(&field, "must be an array of header names"));
        let read =
            |all: Vec<&Json>| capture_list(&field, all.into_iter().map(|entry| entry.as_str().map(String::from)));
        let check = |one: &Json| read(vec![one]).map_err(|error| error.problem);
        let names = entries.and_then(|all| read(place.sound(path, all, check)));
        names.map_err(|error| place.complain(&field, error)).ok()
    };
    source.find(path, given, || None).unwrap_or_default()
}

#[cfg(test)]
pub mod tests;
