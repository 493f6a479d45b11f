//! Finished spans on their way to the console and the collector.

use std::sync::Arc;
use std::time::Instant;

use super::Lane;
use super::console::Console;
use crate::export::outbox::Outbox;
use crate::export::queue::Queue;
use crate::otlp::traces::append_span;
use crate::settings::Settings;
use crate::settings::limits::SpanLimits;
use crate::tracing::span::Span;

/// Cuts each span to its limits, and encodes it.
pub struct SpanLane {
    limits: SpanLimits,
    /// Absent where spans are not exported by OTLP.
    pub queue: Option<Queue>,
}

impl SpanLane {
    /// A lane with nothing in it.
    pub fn new(settings: &Settings, outbox: Option<Arc<Outbox>>) -> Self {
        let queue = outbox.map(|outbox| Queue::new(outbox, settings.span_bounds, Arc::clone(&settings.resource)));
        Self { limits: settings.limits, queue }
    }

    /// Returns whether the span was taken: by the queue or, where there is none, by the console.
    pub fn add(&mut self, span: &mut Span, console: &mut Console) -> bool {
        // TypeScript bounds the events and links as they are added.
        let SpanLimits { value_length, attributes, event_attributes, link_attributes, .. } = self.limits;
        span.attributes.limit(attributes, value_length);
        span.events.iter_mut().for_each(|event| event.attributes.limit(event_attributes, value_length));
        span.links.iter_mut().for_each(|link| link.attributes.limit(link_attributes, value_length));
        let is_printed = console.add_span(span);
        match &mut self.queue {
            Some(queue) => queue.push(span.scope, |protocol, encoded| append_span(protocol, encoded, span)),
            None => is_printed,
        }
    }
}

impl Lane for SpanLane {
    fn next_deadline(&self) -> Option<Instant> {
        self.queue.as_ref()?.due()
    }

    fn export_due(&mut self, now: Instant, is_flushing: bool) {
        self.queue.iter_mut().for_each(|queue| queue.seal_if_due(now, is_flushing));
    }
}
