//! Turns batches into export requests, and decides when each leaves.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::batch::{Batch, Record};
use super::conventions;
use super::metrics::Metrics;
use super::settings::{Settings, SpanLimits, service_name};
use super::span::Span;
use crate::export::console;
use crate::export::ledger::Ledger;
use crate::export::outbox::Outbox;
use crate::limits;
use crate::otlp::messages::{append_span, metrics_request, traces_request};
use crate::waterfall::Row;
use crate::waterfall::assembler::{Assembler, BRIEF_WAIT, Reach};

/// How long the console holds spans whose entry span has not ended.
const CONSOLE_PATIENCE: Duration = Duration::from_secs(10);

const LARGEST_SPARE: usize = 512 * 1024;

/// The outboxes for traces and for metrics, where those are exported by OTLP.
pub type Outboxes = [Option<Arc<Outbox>>; 2];

/// The next request for traces.
#[derive(Default)]
struct Pending {
    /// Encoded spans by scope.
    scopes: Vec<(String, Vec<u8>)>,
    spans: u64,
    bytes: usize,
    due: Option<Instant>,
}

/// See the module's description.
pub struct Processor {
    settings: Settings,
    ledger: Arc<Ledger>,
    outboxes: Outboxes,
    pending: Pending,
    /// Buffers of the last request's scopes. Growing new ones would copy every span and fault in fresh pages.
    spare: Vec<Vec<u8>>,
    /// A span of the current batch found no room.
    has_overflowed: bool,
    service: String,
    console: Option<Assembler>,
    metrics: Option<Metrics>,
    metrics_start: u64,
    metrics_due: Instant,
    /// Requests have been counted since the metrics were last exported.
    has_new_metrics: bool,
}

impl Processor {
    /// A processor with nothing in it.
    pub fn new(settings: Settings, outboxes: Outboxes, ledger: Arc<Ledger>, use_colour: bool) -> Self {
        Self {
            service: service_name(&settings.resource).unwrap_or_default().to_owned(),
            has_overflowed: false,
            console: settings.traces.console.then(|| Assembler::new(Reach::Process, CONSOLE_PATIENCE, use_colour)),
            metrics: (settings.metrics.console || outboxes[1].is_some()).then(Metrics::default),
            metrics_start: epoch_nanoseconds(),
            metrics_due: Instant::now() + settings.metrics.interval,
            has_new_metrics: false,
            pending: Pending::default(),
            spare: Vec::new(),
            settings,
            ledger,
            outboxes,
        }
    }

    /// When [`Self::export_due`] next has something to do.
    pub fn next_deadline(&self) -> Instant {
        let console = self.console.as_ref().filter(|console| !console.is_empty()).map(|_| Instant::now() + BRIEF_WAIT);
        [self.pending.due, console].into_iter().flatten().fold(self.metrics_due, Instant::min)
    }

    /// Counts, draws and encodes the records of a batch.
    pub fn add(&mut self, batch: &Batch) {
        let (outbox, now) = (self.outboxes[0].clone(), Instant::now());
        let mut load = outbox.as_ref().map(|outbox| outbox.load()).unwrap_or_default();
        let (mut queued, mut printed) = (0, 0);
        for Record { mut span, http } in batch.records() {
            if let Some(facts) = &http {
                conventions::apply(&mut span, facts, &self.settings.known_methods);
            }
            self.settings.redactor.span(&mut span);
            if let Some(metrics) = self.metrics.as_mut().filter(|_| http.is_some()) {
                metrics.record(&span);
                self.has_new_metrics = true;
            }
            if !span.is_sampled() {
                continue;
            }
            limit(&mut span, self.settings.limits);
            if let Some(console) = &mut self.console {
                console.add(Row::new(&self.service, &span), now);
                printed += 1;
            }
            if let Some(outbox) = &outbox {
                queued += u64::from(self.enqueue(outbox, &span, &mut load, now));
            }
        }
        if let Some(outbox) = outbox.as_ref().filter(|_| std::mem::take(&mut self.has_overflowed)) {
            outbox.complain("the queue is full, because the collector is not keeping up");
        }
        let exported = if outbox.is_some() { 0 } else { printed };
        self.ledger.settle(exported, batch.sampled.saturating_sub(queued + exported));
    }

    /// Exports what has waited long enough or, when flushing, everything.
    pub fn export_due(&mut self, is_flushing: bool) {
        let now = Instant::now();
        if is_flushing || self.pending.due.is_some_and(|due| due <= now) {
            self.seal();
        }
        if self.metrics_due <= now || (is_flushing && self.has_new_metrics) {
            self.metrics_due = now + self.settings.metrics.interval;
            self.export_metrics();
        }
        if let Some(assembler) = &mut self.console {
            console::print(&assembler.take((!is_flushing).then_some(now)));
        }
    }

    /// Returns whether there was room. `load` is what the outbox held when last asked.
    fn enqueue(&mut self, outbox: &Outbox, span: &Span, load: &mut (u64, usize), now: Instant) -> bool {
        let Settings { queue_spans, queue_bytes, batch_spans, .. } = self.settings;
        let pending = &mut self.pending;
        if load.0 + pending.spans >= queue_spans as u64 || load.1 + pending.bytes >= queue_bytes {
            self.has_overflowed = true;
            return false;
        }
        let place = pending.scopes.iter().position(|(scope, _)| scope == span.scope).unwrap_or_else(|| {
            pending.scopes.push((span.scope.to_owned(), self.spare.pop().unwrap_or_default()));
            pending.scopes.len() - 1
        });
        let encoded = &mut pending.scopes[place].1;
        let before = encoded.len();
        append_span(outbox.destination.protocol, encoded, span);
        let size = encoded.len() - before;
        if size > queue_bytes.min(limits::SPAN_BYTES) {
            encoded.truncate(before);
            pending.scopes.retain(|(_, spans)| !spans.is_empty());
            self.ledger.note("A span was dropped, because it is larger than the export queue or 60 MB");
            return false;
        }
        pending.spans += 1;
        pending.bytes += size;
        pending.due.get_or_insert(now + self.settings.traces.interval);
        if pending.spans >= batch_spans as u64 || pending.bytes >= limits::EXPORT_REQUEST_TARGET.min(queue_bytes / 2) {
            self.seal();
            *load = outbox.load();
        }
        true
    }

    fn seal(&mut self) {
        let Pending { scopes, spans, .. } = std::mem::take(&mut self.pending);
        if let Some(outbox) = self.outboxes[0].as_ref().filter(|_| spans > 0) {
            outbox.push(traces_request(outbox.destination.protocol, &self.settings.resource, &scopes), spans);
        }
        let buffers = scopes.into_iter().rev().map(|(_, buffer)| buffer);
        self.spare = buffers.filter(|buffer| buffer.capacity() <= LARGEST_SPARE).collect();
        self.spare.iter_mut().for_each(Vec::clear);
    }

    fn export_metrics(&mut self) {
        self.has_new_metrics = false;
        let histograms: Vec<_> = self.metrics.iter().flat_map(Metrics::histograms).collect();
        if self.settings.metrics.console {
            histograms.iter().for_each(|histogram| console::print(&console::summarize(histogram)));
        }
        if let Some(outbox) = self.outboxes[1].as_ref().filter(|_| !histograms.is_empty()) {
            let (protocol, resource) = (outbox.destination.protocol, &self.settings.resource);
            outbox.push(metrics_request(protocol, resource, &histograms, self.metrics_start, epoch_nanoseconds()), 0);
        }
    }
}

/// TypeScript bounds the events and links as they are added.
fn limit(span: &mut Span, limits: SpanLimits) {
    span.attributes.limit(limits.attributes, limits.value_length);
    span.events.iter_mut().for_each(|event| event.attributes.limit(limits.event_attributes, limits.value_length));
    span.links.iter_mut().for_each(|link| link.attributes.limit(limits.link_attributes, limits.value_length));
}

fn epoch_nanoseconds() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64
}
