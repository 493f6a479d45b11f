//! Whether each signal goes to a collector, to the console, to both or nowhere.

use std::sync::Arc;
use std::time::Duration;

use super::destination::read_destination;
use super::source::Source;
use crate::export::destination::Destination;
use crate::signal::{PerSignal, Signal};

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

/// From `tracesExporter`, `OTEL_TRACES_EXPORTER` and their like. `timeout` caps each attempt to export a signal.
pub(super) fn read_exporters(source: &Source, timeout: impl Fn(Signal) -> Duration) -> PerSignal<Exporters> {
    let traces_only_print = chosen_exporters(source, Signal::Traces) == Some((false, true));
    PerSignal::new(|signal| {
        let (destination, is_chosen) = read_destination(source, signal, timeout(signal));
        // Whoever only prints traces, and names no endpoint, has no collector.
        let (to_otlp, console) = chosen_exporters(source, signal).unwrap_or((!traces_only_print || is_chosen, false));
        Exporters { otlp: to_otlp.then(|| destination.into()), console }
    })
}

/// Whether to export by OTLP, and whether to the console.
fn chosen_exporters(source: &Source, signal: Signal) -> Option<(bool, bool)> {
    let name = signal.names().signal;
    let choices = [("otlp", (true, false)), ("console", (false, true)), ("none", (false, false))];
    let chosen =
        source.names(&format!("{name}Exporter"), &format!("OTEL_{}_EXPORTER", name.to_uppercase()), &choices)?;
    Some(chosen.into_iter().fold((false, false), |all, one| (all.0 || one.0, all.1 || one.1)))
}
