//! Exports the totals at each interval.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::durations::{self, DEFINITIONS};
use super::histogram::Histogram;
use crate::attributes::{Resource, Value};
use crate::export::console;
use crate::export::lane::Lane;
use crate::export::outbox::Outbox;
use crate::log::printable;
use crate::otlp::metrics::metrics_request;
use crate::settings::Settings;
use crate::signal::Signal;
use crate::tracing::span::Span;

/// See the module's description.
pub struct MetricLane {
    histograms: Vec<Histogram>,
    outbox: Option<Arc<Outbox>>,
    prints: bool,
    resource: Arc<Resource>,
    /// Nanoseconds since the epoch.
    start: u64,
    interval: Duration,
    due: Instant,
    /// Something has been counted since the last export.
    has_news: bool,
}

impl MetricLane {
    /// A lane whose totals begin now.
    pub fn new(settings: &Settings, outbox: Option<Arc<Outbox>>) -> Self {
        Self {
            histograms: DEFINITIONS.iter().map(Histogram::new).collect(),
            outbox,
            prints: settings.exporters[Signal::Metrics].console,
            resource: Arc::clone(&settings.resource),
            start: epoch_nanoseconds(),
            interval: settings.metric_interval,
            due: Instant::now() + settings.metric_interval,
            has_news: false,
        }
    }

    /// Counts an operation's span, if metrics go anywhere.
    pub fn count(&mut self, duration: durations::Duration, span: &Span) {
        if self.prints || self.outbox.is_some() {
            self.histograms[duration as usize].record(span);
            self.has_news = true;
        }
    }
}

impl Lane for MetricLane {
    fn next_deadline(&self) -> Option<Instant> {
        Some(self.due)
    }

    fn export_due(&mut self, now: Instant, is_flushing: bool) {
        if self.due > now && !(is_flushing && self.has_news) {
            return;
        }
        (self.due, self.has_news) = (now + self.interval, false);
        let histograms: Vec<_> = self.histograms.iter().filter(|histogram| !histogram.series.is_empty()).collect();
        if self.prints {
            histograms.iter().for_each(|histogram| console::print(&summarize(histogram)));
        }
        if let Some(outbox) = self.outbox.as_ref().filter(|_| !histograms.is_empty()) {
            let protocol = outbox.destination.protocol;
            outbox.push(
                metrics_request(protocol, &self.resource, &histograms, self.start, epoch_nanoseconds()),
                0,
                false,
            );
        }
    }
}

fn epoch_nanoseconds() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64
}

/// One line for each series of a histogram.
fn summarize(histogram: &Histogram) -> String {
    let label = |(key, value): &(&str, Value)| match value {
        Value::Text(text) => format!(" {key}={}", printable(text)),
        Value::Int(number) => format!(" {key}={number}"),
        _ => format!(" {key}"),
    };
    let lines = histogram.series.iter().map(|series| {
        let labels: String = series.attributes.iter().map(label).collect();
        let (mean, max) = (1e3 * series.sum / series.count as f64, 1e3 * series.max);
        format!("{}{labels}  count {}  mean {mean:.1} ms  max {max:.1} ms\n", histogram.definition.name, series.count)
    });
    lines.collect()
}
