//! Reading the settings, for a pipeline or for `tracehook doctor`.

use std::collections::HashMap;

use napi::{Env, Error, Result};
use napi_derive::napi;

use super::values::{Class, throw};
use crate::export::trial;
use crate::settings::Settings;
use crate::settings::file::File;
use crate::settings::report::report;
use crate::signal::Signal;

#[napi(object, object_to_js = false)]
pub struct Inputs {
    /// JSON.
    pub options: String,
    pub variables: HashMap<String, String>,
    /// JSON.
    pub process: String,
    pub instrumentations: Vec<String>,
    pub file: String,
    /// Where a relative `file` counts from.
    pub folder: String,
}

impl Inputs {
    /// The settings and their warnings. A bad option throws.
    pub fn read(&self, env: &Env) -> Result<(Settings, Vec<String>)> {
        let refuse = |error: &dyn std::fmt::Display| throw(env, Class::Type, format!("tracing.start: {error}"));
        let parse = |json: &str| serde_json::from_str(json).map_err(|error| refuse(&error));
        let file = File::read(&self.file, self.folder.as_ref());
        Settings::read(&parse(&self.options)?, &self.variables, &file, &parse(&self.process)?, &self.instrumentations)
            .map_err(|error| refuse(&error))
    }
}

#[napi(object, object_from_js = false)]
pub struct Setting {
    pub name: String,
    pub value: String,
    pub origins: Vec<String>,
}

#[napi(object, object_from_js = false)]
pub struct Reading {
    pub settings: Vec<Setting>,
    pub warnings: Vec<String>,
    /// Those that the file has a table for.
    pub services: Vec<String>,
}

#[napi(catch_unwind)]
pub fn describe_settings(env: &Env, inputs: Inputs) -> Result<Reading> {
    let (settings, warnings) = inputs.read(env)?;
    let lines = report(&settings).into_iter();
    let settings = lines.map(|line| Setting { name: line.name, value: line.value, origins: line.origins }).collect();
    Ok(Reading { settings, warnings, services: File::read(&inputs.file, inputs.folder.as_ref()).services() })
}

#[napi(object, object_from_js = false)]
pub struct Trial {
    pub endpoint: String,
    pub trace_id: String,
    pub milliseconds: f64,
    pub cause: Option<String>,
    pub advice: Option<String>,
}

/// Blocks until the collector has answered. `null` if spans go to none.
#[napi(catch_unwind)]
pub fn send_trial_span(env: &Env, inputs: Inputs) -> Result<Option<Trial>> {
    let (settings, _) = inputs.read(env)?;
    let Some(destination) = &settings.exporters[Signal::Traces].otlp else { return Ok(None) };
    let sent = trial::send(destination, &settings.resource).map_err(|error| Error::from_reason(error.to_string()))?;
    let (cause, advice) = sent.failure.unzip();
    let trace_id = format!("{:032x}", sent.trace_id);
    Ok(Some(Trial { endpoint: destination.label(), trace_id, milliseconds: sent.milliseconds, cause, advice }))
}
