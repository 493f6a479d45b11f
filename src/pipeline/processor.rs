//! Reads each batch, and gives its records to the lanes of the signals.

use std::sync::Arc;
use std::time::Instant;

use crate::batch::Batch;
use crate::databases::conventions::describe;
use crate::databases::sql::cache::Cache;
use crate::export::lane::Lane;
use crate::export::ledger::Ledger;
use crate::export::outbox::Outboxes;
use crate::export::queue::Queue;
use crate::metrics::durations::Duration;
use crate::metrics::lane::MetricLane;
use crate::settings::Settings;
use crate::signal::Signal;
use crate::tracing::conventions;
use crate::tracing::lane::SpanLane;
use crate::tracing::record::{Record, records};
use crate::tracing::span::kind;
use crate::waterfall::view::View;

/// See the module's description.
pub struct Processor {
    settings: Settings,
    ledger: Arc<Ledger>,
    spans: SpanLane,
    metrics: MetricLane,
    statements: Cache,
}

impl Processor {
    /// A processor with nothing in it.
    pub fn new(settings: Settings, outboxes: &Outboxes, ledger: Arc<Ledger>, view: View) -> Self {
        let spans = SpanLane::new(&settings, outboxes[Signal::Traces].clone(), view);
        let metrics = MetricLane::new(&settings, outboxes[Signal::Metrics].clone());
        Self { settings, ledger, spans, metrics, statements: Cache::default() }
    }

    /// When [`Self::export_due`] next has something to do.
    pub fn next_deadline(&mut self) -> Option<Instant> {
        Signal::ALL.into_iter().filter_map(|signal| self.lane(signal).next_deadline()).min()
    }

    /// Exports what has waited long enough or, when flushing, everything.
    pub fn export_due(&mut self, is_flushing: bool) {
        let now = Instant::now();
        Signal::ALL.into_iter().for_each(|signal| self.lane(signal).export_due(now, is_flushing));
    }

    /// Completes, redacts, counts and encodes the records of a batch.
    pub fn add(&mut self, batch: &Batch) {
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
            taken += u64::from(span.is_sampled() && self.spans.add(&mut span));
        }
        self.spans.queue.iter_mut().for_each(Queue::end_batch);
        // What is queued, the outbox settles.
        let printed = if self.spans.queue.is_some() { 0 } else { taken };
        self.ledger.settle(Signal::Traces, printed, batch.items[Signal::Traces].saturating_sub(taken));
    }

    fn lane(&mut self, signal: Signal) -> &mut dyn Lane {
        match signal {
            Signal::Traces => &mut self.spans,
            Signal::Metrics => &mut self.metrics,
        }
    }
}
