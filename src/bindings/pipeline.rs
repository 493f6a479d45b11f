//! The pipeline as a JavaScript class.

use std::time::Duration;

use napi::bindgen_prelude::{Float64ArraySlice, retain_current_module_for_unload_safety};
use napi::{Env, Result};
use napi_derive::napi;

use super::plan::Plan;
use super::settings::Inputs;
use super::tail::Terminal;
use crate::batch::Batch;
use crate::log::{self, Level};
use crate::pipeline::Pipeline;
use crate::signal::Signal;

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
