//! Reads each batch, and gives its records to the lanes of the signals.
//!
//! A span feeds two of them. It is completed and redacted once, counted in the durations, and then exported if it is sampled.

use std::sync::Arc;
use std::time::Instant;

use super::lanes::Lane;
use super::lanes::console::Console;
use super::lanes::logs::LogLane;
use super::lanes::metrics::MetricLane;
use super::lanes::spans::SpanLane;
use crate::batch::Batch;
use crate::databases::conventions::describe;
use crate::databases::sql::cache::Cache;
use crate::export::ledger::Ledger;
use crate::export::outbox::Outboxes;
use crate::export::queue::Queue;
use crate::metrics::durations::Duration;
use crate::settings::Settings;
use crate::signal::Signal;
use crate::tracing::conventions;
use crate::tracing::record::{Record, records};
use crate::tracing::span::kind;
use crate::waterfall::view::View;

/// All that the pipeline's thread owns.
pub struct Processor {
    settings: Settings,
    ledger: Arc<Ledger>,
    spans: SpanLane,
    metrics: MetricLane,
    logs: LogLane,
    console: Console,
    statements: Cache,
}

impl Processor {
    /// A processor with nothing in it.
    pub fn new(settings: Settings, outboxes: &Outboxes, ledger: Arc<Ledger>, view: View) -> Self {
        let spans = SpanLane::new(&settings, outboxes[Signal::Traces].clone());
        let metrics = MetricLane::new(&settings, outboxes[Signal::Metrics].clone());
        let logs = LogLane::new(&settings, outboxes[Signal::Logs].clone());
        let console = Console::new(&settings, view);
        Self { settings, ledger, spans, metrics, logs, console, statements: Cache::default() }
    }

    /// When [`Self::export_due`] next has something to do.
    pub fn next_deadline(&mut self) -> Option<Instant> {
        self.lanes().iter().filter_map(|lane| lane.next_deadline()).min()
    }

    /// Exports what has waited long enough or, when flushing, everything.
    pub fn export_due(&mut self, is_flushing: bool) {
        let now = Instant::now();
        self.lanes().into_iter().for_each(|lane| lane.export_due(now, is_flushing));
    }

    /// JavaScript has read the observables for this interval.
    pub fn metrics_fall_due(&mut self) {
        self.metrics.fall_due();
    }

    /// Completes, redacts, counts and encodes the records of a batch.
    pub fn add(&mut self, batch: &Batch) {
        let redactor = &self.settings.redactor;
        let (taken, is_queued) = match batch.signal {
            Signal::Traces => (self.add_spans(batch), self.spans.queue.is_some()),
            Signal::Metrics => return self.metrics.add(batch, redactor),
            Signal::Logs => (self.logs.add(batch, redactor, &mut self.console), self.logs.queue.is_some()),
        };
        // What is queued, the outbox settles.
        self.ledger.settle(batch.signal, if is_queued { 0 } else { taken }, batch.items.saturating_sub(taken));
    }

    fn add_spans(&mut self, batch: &Batch) -> u64 {
        self.spans.queue.iter_mut().for_each(Queue::begin_batch);
        let mut taken = 0;
        for Record { mut span, http, database } in records(batch) {
            if let Some(facts) = &http {
                conventions::apply(&mut span, facts, &self.settings.known_methods);
            } else if let Some(facts) = &database {
                (span.name, span.attributes) = describe(facts, span.is_sampled(), &mut self.statements);
            }
            span.redact(&self.settings.redactor);
            match (http, database) {
                (Some(_), _) if span.kind == kind::SERVER => self.metrics.count(Duration::Server, &span),
                (Some(_), _) => self.metrics.count(Duration::Client, &span),
                (_, Some(_)) => self.metrics.count(Duration::Database, &span),
                _ => {}
            }
            taken += u64::from(span.is_sampled() && self.spans.add(&mut span, &mut self.console));
        }
        self.spans.queue.iter_mut().for_each(Queue::end_batch);
        taken
    }

    /// Log records leave before the spans that they belong to, which `tracehook tail` draws as soon as it has them all.
    fn lanes(&mut self) -> [&mut dyn Lane; 4] {
        [&mut self.logs, &mut self.spans, &mut self.metrics, &mut self.console]
    }
}
