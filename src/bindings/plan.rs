//! The settings that the request's thread acts on. They cross once, when a pipeline starts.

use napi_derive::napi;

use super::registry::Names;
use crate::log::Level;
use crate::settings::Settings;
use crate::signal::Signal;

/// Times are milliseconds.
#[napi(object, object_from_js = false)]
#[derive(Clone)]
pub struct Plan {
    pub is_disabled: bool,
    pub exports_spans: bool,
    pub exports_metrics: bool,
    pub exports_logs: bool,
    pub metric_interval: f64,
    pub metric_timeout: f64,
    pub keeps_exemplars: bool,
    pub log_delay: f64,
    pub batch_logs: u32,
    pub log_attribute_limit: u32,
    pub captured_loggers: Vec<&'static str>,
    pub correlates_logs: bool,
    pub service_name: Option<String>,
    pub propagators: Vec<&'static str>,
    pub follows_parent: bool,
    pub sample_ratio: f64,
    pub schedule_delay: f64,
    pub flush_timeout: f64,
    pub batch_spans: u32,
    pub attribute_limit: u32,
    pub event_limit: u32,
    pub link_limit: u32,
    pub propagate_to: Option<String>,
    pub capture: Names,
    pub server_timing: bool,
    pub warns: bool,
    pub debugs: bool,
    pub ignore_incoming: Option<Vec<String>>,
    pub ignore_outgoing: Option<Vec<String>>,
    pub disabled_instrumentations: Vec<String>,
}

impl From<&Settings> for Plan {
    fn from(settings: &Settings) -> Self {
        Self {
            is_disabled: settings.is_disabled,
            exports_spans: settings.exporters[Signal::Traces].is_on(),
            exports_metrics: settings.exporters[Signal::Metrics].is_on(),
            exports_logs: settings.exporters[Signal::Logs].is_on(),
            metric_interval: settings.metric_interval.as_millis() as f64,
            metric_timeout: settings.metric_timeout.as_millis() as f64,
            keeps_exemplars: settings.keeps_exemplars,
            log_delay: settings.log_bounds.delay.as_millis() as f64,
            batch_logs: settings.log_bounds.handover() as u32,
            log_attribute_limit: settings.log_limits.attributes as u32,
            captured_loggers: settings.captured_loggers.clone(),
            correlates_logs: settings.correlates_logs,
            service_name: settings.service_name.clone(),
            propagators: settings.propagators.clone(),
            follows_parent: settings.follows_parent,
            sample_ratio: settings.sample_ratio,
            schedule_delay: settings.span_bounds.delay.as_millis() as f64,
            flush_timeout: settings.flush_timeout.as_millis() as f64,
            batch_spans: settings.span_bounds.batch_items as u32,
            attribute_limit: settings.limits.attributes as u32,
            event_limit: settings.limits.events as u32,
            link_limit: settings.limits.links as u32,
            propagate_to: settings.propagate_to.as_ref().map(|(_, pattern)| pattern.clone()),
            ignore_incoming: settings.ignore_incoming.clone(),
            ignore_outgoing: settings.ignore_outgoing.clone(),
            debugs: settings.log_level >= Level::Debug,
            capture: Names::from(&settings.capture),
            server_timing: settings.server_timing,
            disabled_instrumentations: settings.disabled_instrumentations.clone(),
            warns: settings.log_level >= Level::Warnings,
        }
    }
}
