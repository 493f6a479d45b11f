//! The pipeline, and what the tracer needs to feed it.

use std::time::Duration;

use napi::bindgen_prelude::{Float64ArraySlice, Int32ArraySlice, retain_current_module_for_unload_safety};
use napi::{Env, Error, Result};
use napi_derive::napi;

use super::registry::Names;
use super::settings::Inputs;
use super::tail::Terminal;
use super::values::{Class, throw};
use crate::batch::{Batch, tag};
use crate::log::{self, Level};
use crate::logs::record::part as log_part;
use crate::metrics::record::head;
use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::signal::Signal;
use crate::tracing::record::{HttpFacts, part};
use crate::tracing::{conventions, span};
use crate::{hosts, ids, limits};

/// See `batch`, and the `record` module of each signal.
#[napi(object, object_from_js = false)]
pub struct Layout {
    pub has_http: u32,
    pub has_database: u32,
    pub has_details: u32,
    pub has_identity: u32,
    pub remote_flag: u32,
    pub empty: i32,
    pub number: i32,
    pub yes: i32,
    pub no: i32,
    pub bytes: i32,
    pub list: i32,
    pub map: i32,
    pub big_integer: i32,
    pub repeat: i32,
    pub attribute_depth: u32,
    pub attribute_items: u32,
    pub instrument_head: i32,
    pub attributes_head: i32,
    pub exemplar_head: i32,
    pub same_span_head: i32,
    pub metric_slots: u32,
    pub instruments: u32,
    pub has_span: u32,
    pub has_body: u32,
    pub has_line: u32,
    pub is_captured: u32,
    pub log_text: u32,
    pub log_record: u32,
}

#[napi(catch_unwind)]
pub fn record_layout() -> Layout {
    Layout {
        has_http: part::HAS_HTTP,
        has_database: part::HAS_DATABASE,
        has_details: part::HAS_DETAILS,
        has_identity: part::HAS_IDENTITY,
        remote_flag: span::FLAG_REMOTE,
        empty: tag::EMPTY,
        number: tag::NUMBER,
        yes: tag::TRUE,
        no: tag::FALSE,
        bytes: tag::BYTES,
        list: tag::LIST,
        map: tag::MAP,
        big_integer: tag::BIG_INTEGER,
        repeat: tag::REPEAT,
        attribute_depth: limits::ATTRIBUTE_DEPTH as u32,
        attribute_items: limits::ATTRIBUTE_ITEMS as u32,
        instrument_head: head::INSTRUMENT,
        attributes_head: head::ATTRIBUTES,
        exemplar_head: head::EXEMPLAR,
        same_span_head: head::SAME_SPAN,
        metric_slots: limits::METRIC_SLOTS as u32,
        instruments: limits::INSTRUMENTS as u32,
        has_span: log_part::HAS_SPAN,
        has_body: log_part::HAS_BODY,
        has_line: log_part::HAS_LINE,
        is_captured: log_part::IS_CAPTURED,
        log_text: limits::LOG_TEXT as u32,
        log_record: limits::LOG_RECORD as u32,
    }
}

/// The settings that the request's thread acts on.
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

#[napi(object, object_from_js = false)]
pub struct Stats {
    pub exported: f64,
    pub dropped: f64,
    pub queued: f64,
    pub last_error: Option<String>,
}

#[napi(js_name = "Pipeline")]
pub struct JsPipeline {
    pipeline: Pipeline,
    plan: Plan,
}

#[napi]
impl JsPipeline {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, inputs: Inputs, terminal: Terminal) -> Result<Self> {
        let (settings, warnings) = inputs.read(env)?;
        if settings.log_level >= Level::Warnings {
            warnings.iter().for_each(|warning| log::warn_once(warning));
        }
        // The threads may outlive a worker, and with it the only reference to this library.
        retain_current_module_for_unload_safety();
        Ok(Self { plan: Plan::from(&settings), pipeline: Pipeline::start(settings, terminal.into())? })
    }

    #[napi(catch_unwind)]
    pub fn plan(&self) -> Plan {
        self.plan.clone()
    }

    #[napi(catch_unwind)]
    pub fn submit(&self, signal: u32, numbers: Float64ArraySlice, count: u32, text: String, items: u32) -> bool {
        let numbers = numbers.get(..count as usize).unwrap_or_default().to_vec();
        self.pipeline.submit(Batch { numbers, text, signal: Signal::ALL[signal as usize], items: items.into() })
    }

    #[napi(catch_unwind)]
    pub fn export_metrics(&self) {
        self.pipeline.export_metrics();
    }

    #[napi(catch_unwind)]
    pub fn flush(&self, is_closing: bool) -> u32 {
        self.pipeline.flush(is_closing)
    }

    #[napi(catch_unwind)]
    pub fn is_flushed(&self, ticket: u32, waited_ms: u32) -> bool {
        self.pipeline.is_flushed(ticket, Duration::from_millis(waited_ms.into()))
    }

    /// Blocks the thread, which is acceptable only while it exits.
    #[napi(catch_unwind)]
    pub fn flush_before_exit(&self, milliseconds: u32) {
        self.pipeline.flush_before_exit(Duration::from_millis(milliseconds.into()));
    }

    #[napi(catch_unwind)]
    pub fn stats(&self, signal: u32) -> Stats {
        let stats = self.pipeline.stats(Signal::ALL[signal as usize]);
        Stats {
            exported: stats.exported as f64,
            dropped: stats.dropped as f64,
            queued: stats.queued as f64,
            last_error: stats.last_error,
        }
    }

    #[napi(catch_unwind)]
    pub fn has_exported(&self) -> bool {
        self.pipeline.has_exported()
    }

    #[napi(catch_unwind)]
    pub fn abandon(&self) {
        self.pipeline.abandon();
    }

    #[napi(catch_unwind)]
    pub fn close(&self) {
        self.pipeline.close();
    }
}

#[napi(catch_unwind)]
pub fn draw_ids(mut words: Int32ArraySlice) -> Result<()> {
    // SAFETY: the array is tracehook's own and not shared, and no JavaScript runs while it is borrowed.
    ids::fill(unsafe { words.as_mut() }).map_err(|error| Error::from_reason(error.to_string()))
}

#[napi(catch_unwind)]
pub fn compile_hosts(env: &Env, field: String, patterns: Vec<String>) -> Result<String> {
    hosts::compile(patterns.iter().map(String::as_str))
        .map_err(|error| throw(env, Class::Type, format!("{field}: {error}")))
}

/// The tracer's rule for `error.type`, for `tracehook/instrumentation`.
#[napi(catch_unwind)]
pub fn error_type(is_server: bool, status: u32, failure: String, error_class: String) -> Option<String> {
    let facts =
        HttpFacts { status: status as u16, failure: &failure, error_class: &error_class, ..HttpFacts::default() };
    conventions::error_type(&facts, is_server).map(String::from)
}
