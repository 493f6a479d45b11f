//! Log records on their way to the console and the collector.

use std::sync::Arc;
use std::time::Instant;

use super::Lane;
use super::console::Console;
use crate::attributes::Resource;
use crate::batch::Batch;
use crate::export::outbox::Outbox;
use crate::export::queue::Queue;
use crate::limits;
use crate::logs::entry::Entry;
use crate::logs::record::records;
use crate::logs::written::Line;
use crate::otlp::logs::append_entry;
use crate::redaction::Redactor;
use crate::settings::Settings;
use crate::settings::limits::LogLimits;

/// Completes, redacts, cuts and encodes each log record.
pub struct LogLane {
    limits: LogLimits,
    resource: Arc<Resource>,
    /// Absent where logs are not exported by OTLP.
    pub queue: Option<Queue>,
}

impl LogLane {
    /// A lane with nothing in it.
    pub fn new(settings: &Settings, outbox: Option<Arc<Outbox>>) -> Self {
        let queue = outbox.map(|outbox| Queue::new(outbox, settings.log_bounds, Arc::clone(&settings.resource)));
        Self { limits: settings.log_limits, resource: Arc::clone(&settings.resource), queue }
    }

    /// Returns how many records were taken: by the queue or, where there is none, by the console.
    pub fn add(&mut self, batch: &Batch, redactor: &Redactor, console: &mut Console) -> u64 {
        self.queue.iter_mut().for_each(Queue::begin_batch);
        let mut taken = 0;
        for (entry, line) in records(batch) {
            let parsed = line.map(Line::parse);
            let mut entry = match &parsed {
                Some(parsed) => parsed.complete(entry, &self.resource),
                None => entry,
            };
            entry.redact(redactor);
            taken += u64::from(self.take(&mut entry, console));
        }
        self.queue.iter_mut().for_each(Queue::end_batch);
        taken
    }

    fn take(&mut self, entry: &mut Entry, console: &mut Console) -> bool {
        entry.attributes.limit(self.limits.attributes, self.limits.value_length.min(limits::LOG_TEXT));
        entry.body.iter_mut().for_each(|body| body.truncate(limits::LOG_TEXT));
        let is_printed = console.add_entry(entry);
        match &mut self.queue {
            Some(queue) => queue.push(&entry.scope, |protocol, encoded| append_entry(protocol, encoded, entry)),
            None => is_printed,
        }
    }
}

impl Lane for LogLane {
    fn next_deadline(&self) -> Option<Instant> {
        self.queue.as_ref()?.due()
    }

    fn export_due(&mut self, now: Instant, is_flushing: bool) {
        self.queue.iter_mut().for_each(|queue| queue.seal_if_due(now, is_flushing));
    }
}
