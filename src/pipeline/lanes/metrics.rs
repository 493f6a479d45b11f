//! Holds every metric, and exports them at each interval.
//!
//! JavaScript asks for each export, once it has read the observables. If it does not, because its loop is blocked, the lane
//! exports what it has.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::Lane;
use super::console;
use crate::attributes::Resource;
use crate::batch::Batch;
use crate::export::outbox::Outbox;
use crate::limits;
use crate::metrics::durations::{self, DEFINITIONS, Durations};
use crate::metrics::record::{Record, records};
use crate::metrics::stream::{Handle, Manner, Stream};
use crate::metrics::summary;
use crate::otlp::Protocol;
use crate::otlp::metrics::{label_encoder, metrics_requests};
use crate::redaction::Redactor;
use crate::settings::Settings;
use crate::signal::Signal;
use crate::tracing::span::Span;

/// How late JavaScript may be, if the interval is not shorter. It waits two seconds for callbacks.
const GRACE: Duration = Duration::from_secs(3);

/// A metric that a meter has made, and the handle in each of its slots.
struct Declared {
    stream: Stream,
    slots: Vec<Option<Handle>>,
}

/// The durations of operations, and the meters' metrics.
pub struct MetricLane {
    durations: Vec<Durations>,
    /// By id.
    declared: Vec<Option<Declared>>,
    outbox: Option<Arc<Outbox>>,
    manner: Manner,
    keeps_exemplars: bool,
    resource: Arc<Resource>,
    /// The time of the last export, or else of the start, in nanoseconds since the epoch.
    since: u64,
    patience: Duration,
    due: Instant,
    /// Something has been counted since the last export.
    has_news: bool,
}

impl MetricLane {
    /// A lane whose totals begin now.
    pub fn new(settings: &Settings, outbox: Option<Arc<Outbox>>) -> Self {
        let protocol = outbox.as_ref().map_or(Protocol::Protobuf, |outbox| outbox.destination.protocol);
        let manner = Manner {
            encode_labels: label_encoder(protocol),
            prints: settings.exporters[Signal::Metrics].console,
            temporality: settings.temporality,
        };
        let (since, patience) = (epoch_nanoseconds(), settings.metric_interval + settings.metric_interval.min(GRACE));
        Self {
            durations: DEFINITIONS.iter().map(|definition| Durations::new(definition, manner, since)).collect(),
            declared: Vec::new(),
            outbox,
            manner,
            keeps_exemplars: settings.keeps_exemplars,
            resource: Arc::clone(&settings.resource),
            since,
            patience,
            due: Instant::now() + patience,
            has_news: false,
        }
    }

    /// Counts an operation's span, if metrics go anywhere.
    pub fn count(&mut self, duration: durations::Duration, span: &Span) {
        if self.manner.prints || self.outbox.is_some() {
            self.durations[duration as usize].record(span, self.keeps_exemplars);
            self.has_news = true;
        }
    }

    /// Counts what the meters have written down.
    pub fn add(&mut self, batch: &Batch, redactor: &Redactor) {
        self.has_news = true;
        records(batch).for_each(|record| _ = self.take(record, redactor));
    }

    /// Nothing for a record that refers to what was never declared.
    #[inline]
    fn take(&mut self, record: Record, redactor: &Redactor) -> Option<()> {
        match record {
            Record::Measurement(slot, value, exemplar) => {
                let Declared { stream, slots } = self.declared.get_mut(slot / limits::METRIC_SLOTS)?.as_mut()?;
                stream.record(slots.get_mut(slot % limits::METRIC_SLOTS)?.as_mut()?, value, exemplar);
            }
            Record::Attributes(slot, mut attributes) => {
                let Declared { stream, slots } = self.declared.get_mut(slot / limits::METRIC_SLOTS)?.as_mut()?;
                redactor.attributes(&mut attributes);
                *place(slots, slot % limits::METRIC_SLOTS) = Some(stream.handle(attributes.entries));
            }
            Record::Instrument(id, instrument) => {
                let stream = Stream::new(instrument, self.manner, self.since);
                let place = place(&mut self.declared, (id < limits::INSTRUMENTS).then_some(id)?);
                place.get_or_insert(Declared { stream, slots: Vec::new() });
            }
        }
        Some(())
    }

    /// JavaScript has asked for the interval's export.
    pub fn fall_due(&mut self) {
        self.due = Instant::now();
    }

    fn streams(&mut self) -> impl Iterator<Item = &mut Stream> {
        let own = self.durations.iter_mut().map(|durations| &mut durations.stream);
        own.chain(self.declared.iter_mut().flatten().map(|declared| &mut declared.stream))
    }

    /// While a collector is down, deltas go on adding up here, which takes no more memory.
    fn holds_back(&self, is_flushing: bool) -> bool {
        self.outbox.as_ref().filter(|outbox| outbox.holds_deltas()).is_some_and(|outbox| {
            let (_, bytes) = outbox.load();
            bytes > limits::WAITING_DELTAS || (bytes > 0 && !is_flushing && outbox.is_failing())
        })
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
        self.due = now + self.patience;
        if self.holds_back(is_flushing) {
            return;
        }
        // The wall clock may have been set back.
        (self.since, self.has_news) = (epoch_nanoseconds().max(self.since + 1), false);
        let (time, manner, outbox, resource) =
            (self.since, self.manner, self.outbox.clone(), Arc::clone(&self.resource));
        let streams: Vec<&Stream> = self.streams().map(|stream| &*stream).collect();
        if manner.prints {
            console::print(&streams.iter().map(|stream| summary::lines(stream)).collect::<String>());
        }
        if let Some(outbox) = outbox {
            outbox.push_metrics(metrics_requests(outbox.destination.protocol, &resource, &streams, time));
        }
        self.streams().for_each(|stream| stream.advance(time));
    }
}

fn place<T>(items: &mut Vec<Option<T>>, index: usize) -> &mut Option<T> {
    items.resize_with(items.len().max(index + 1), || None);
    &mut items[index]
}

fn epoch_nanoseconds() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64
}
