//! The settings in force, for people to read. Nothing here shows a header's value, a URL's credentials or a pattern.

use std::time::Duration;

use super::Settings;
use super::destination::FOR_EVER;
use super::exporters::Exporters;
use crate::export::destination::origin;
use crate::export::trust::Trust;
use crate::headers::name::HeaderName;
use crate::log::Level;
use crate::metrics::instrument::Temporality;
use crate::otlp::Protocol;
use crate::signal::Signal;

/// One setting.
pub struct Line {
    /// As the options spell it.
    pub name: String,
    /// For people, not for parsing.
    pub value: String,
    /// The options, variables and lines of the file that gave it. Empty for a default.
    pub origins: Vec<String>,
}

/// Every setting, in the order of `docs/configuration.md`.
pub fn report(settings: &Settings) -> Vec<Line> {
    let Settings { span_bounds: bounds, limits, redactor, .. } = settings;
    let mut lines = Vec::new();
    let mut add = |name: &str, value: String| {
        let origins = settings.origins.get(name).into_iter().flatten().map(|origin| origin.name.clone());
        lines.push(Line { name: name.to_owned(), value, origins: origins.collect() });
    };
    let attributes = settings.resource.iter().filter(|(key, _)| key != "service.name" && !is_automatic(key));
    let level = Level::NAMES.iter().filter(|(name, _)| ["none", "info", "debug"].contains(name));
    add("serviceName", settings.service_name.clone().unwrap_or_default());
    add("resourceAttributes", list(attributes.map(|(key, value)| format!("{key}={}", value.to_json()))));
    add("disabled", settings.is_disabled.to_string());
    add("logLevel", list(level.filter(|(_, level)| *level == settings.log_level).map(|(name, _)| name)));
    for signal in Signal::ALL {
        exporters(signal.names().signal, &settings.exporters[signal], &mut add);
    }
    if let Some(to) = settings.exporters.values().find_map(|exporters| exporters.otlp.as_ref()) {
        add("maxConcurrentExports", to.concurrency.to_string());
    }
    add("scheduleDelay", time(bounds.delay));
    add("maxExportBatchSize", bounds.batch_items.to_string());
    add("maxQueueSize", bounds.queue_items.to_string());
    add("maxQueueBytes", bounds.queue_bytes.to_string());
    add("exportTimeout", time(settings.flush_timeout));
    add("metricExportInterval", time(settings.metric_interval));
    add("metricExportTimeout", time(settings.metric_timeout));
    let temporality = Temporality::NAMES.iter().filter(|(_, each)| *each == settings.temporality);
    add("temporalityPreference", list(temporality.map(|(name, _)| name)));
    add("captureLogs", list(&settings.captured_loggers));
    add("correlateLogs", settings.correlates_logs.to_string());
    add("logScheduleDelay", time(settings.log_bounds.delay));
    add("logMaxExportBatchSize", settings.log_bounds.batch_items.to_string());
    add("logMaxQueueSize", settings.log_bounds.queue_items.to_string());
    add("logMaxQueueBytes", settings.log_bounds.queue_bytes.to_string());
    add("logExportTimeout", time(settings.log_timeout));
    let sampler = match settings.sample_ratio {
        0.0 => "always_off",
        1.0 => "always_on",
        _ => "traceidratio",
    };
    add("sampler", format!("{}{sampler}", if settings.follows_parent { "parentbased_" } else { "" }));
    add("samplerArg", settings.sample_ratio.to_string());
    add("propagators", list(&settings.propagators));
    add("propagateTo", settings.propagate_to.as_ref().map_or("every host", |(given, _)| given).to_owned());
    add("serverTiming", settings.server_timing.to_string());
    add("disabledInstrumentations", list(&settings.disabled_instrumentations));
    add("ignoreIncoming", list(settings.ignore_incoming.iter().flatten()));
    add("ignoreOutgoing", list(settings.ignore_outgoing.iter().flatten()));
    add("captureHeaders.request", list(settings.capture.request.iter().map(HeaderName::as_str)));
    add("captureHeaders.response", list(settings.capture.response.iter().map(HeaderName::as_str)));
    add("redactedQueryKeys", redactor.keys.chosen().map_or("those that look like credentials".to_owned(), list));
    add("redactPatterns", count(redactor.patterns.len(), "pattern"));
    add("knownMethods", list(&settings.known_methods));
    let length =
        if limits.value_length == usize::MAX { "no limit".to_owned() } else { limits.value_length.to_string() };
    add("attributeValueLengthLimit", length);
    add("attributeCountLimit", limits.attributes.to_string());
    add("eventCountLimit", limits.events.to_string());
    add("linkCountLimit", limits.links.to_string());
    add("eventAttributeCountLimit", limits.event_attributes.to_string());
    add("linkAttributeCountLimit", limits.link_attributes.to_string());
    add("logAttributeValueLengthLimit", settings.log_limits.value_length.to_string());
    add("logAttributeCountLimit", settings.log_limits.attributes.to_string());
    lines
}

fn exporters(signal: &str, Exporters { otlp, console }: &Exporters, add: &mut impl FnMut(&str, String)) {
    add(&format!("{signal}Exporter"), list(otlp.iter().map(|_| "otlp").chain(console.then_some("console"))));
    let Some(to) = otlp else { return };
    let mut add = |name: &str, value: String| add(&format!("{signal}.{name}"), value);
    add("endpoint", to.label());
    let protocol = if to.protocol == Protocol::Json { "http/json" } else { "http/protobuf" };
    add("protocol", if to.is_grpc { "grpc" } else { protocol }.to_owned());
    if to.is_grpc {
        add("insecure", (to.url.scheme_str() == Some("http")).to_string());
    }
    add("headers", list(to.headers.keys().map(|name| format!("{name}=<hidden>"))));
    add("compression", if to.gzip { "gzip" } else { "none" }.to_owned());
    add("timeout", time(to.timeout));
    let Trust { roots, extra_roots, system, identity } = &to.trust;
    let beside = [system.as_ref().map(|_| "the system's"), extra_roots.first().map(|_| "NODE_EXTRA_CA_CERTS")];
    let usual = || list(["the public authorities"].into_iter().chain(beside.into_iter().flatten()));
    add("certificate", roots.as_ref().map_or_else(usual, |all| count(all.len(), "certificate")));
    for name in ["clientCertificate", "clientKey"] {
        add(name, list(identity.as_ref().map(|_| "set")));
    }
    add("proxy", list(to.proxies.for_url(&to.url).map(origin)));
}

/// These describe the process that is reporting, which for `tracehook doctor` is not the service.
fn is_automatic(key: &str) -> bool {
    ["telemetry.sdk.", "process.runtime.", "process.pid", "service.instance.id"]
        .iter()
        .any(|start| key.starts_with(start))
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "none".to_owned() } else { items.join(", ") }
}

fn count(count: usize, noun: &str) -> String {
    list((count > 0).then(|| format!("{count} {noun}{}", if count == 1 { "" } else { "s" })))
}

fn time(time: Duration) -> String {
    if time == FOR_EVER { "no limit".to_owned() } else { format!("{} ms", time.as_millis()) }
}
