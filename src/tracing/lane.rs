//! Finished spans on their way to the console and the collector.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::span::Span;
use crate::attributes::service_name;
use crate::export::console;
use crate::export::lane::Lane;
use crate::export::outbox::Outbox;
use crate::export::queue::Queue;
use crate::otlp::traces::append_span;
use crate::settings::{Settings, SpanLimits};
use crate::signal::Signal;
use crate::waterfall::Row;
use crate::waterfall::assembler::{Assembler, BRIEF_WAIT, Reach};
use crate::waterfall::view::View;

/// How long the console holds spans whose entry span has not ended.
const CONSOLE_PATIENCE: Duration = Duration::from_secs(10);

/// See the module's description.
pub struct SpanLane {
    limits: SpanLimits,
    service: String,
    console: Option<Assembler>,
    /// Absent where spans are not exported by OTLP.
    pub queue: Option<Queue>,
}

impl SpanLane {
    /// A lane with nothing in it.
    pub fn new(settings: &Settings, outbox: Option<Arc<Outbox>>, view: View) -> Self {
        let prints = settings.exporters[Signal::Traces].console;
        Self {
            limits: settings.limits,
            service: service_name(&settings.resource).unwrap_or_default().to_owned(),
            console: prints.then(|| Assembler::new(Reach::Process, CONSOLE_PATIENCE, view)),
            queue: outbox.map(|outbox| Queue::new(outbox, settings.span_bounds, Arc::clone(&settings.resource))),
        }
    }

    /// Returns whether the span was taken: by the queue or, where there is none, by the console.
    pub fn add(&mut self, span: &mut Span) -> bool {
        // TypeScript bounds the events and links as they are added.
        let SpanLimits { value_length, attributes, event_attributes, link_attributes, .. } = self.limits;
        span.attributes.limit(attributes, value_length);
        span.events.iter_mut().for_each(|event| event.attributes.limit(event_attributes, value_length));
        span.links.iter_mut().for_each(|link| link.attributes.limit(link_attributes, value_length));
        if let Some(console) = &mut self.console {
            console.add(Row::new(&self.service, span, false), Instant::now());
        }
        match &mut self.queue {
            Some(queue) => queue.push(span.scope, |protocol, encoded| append_span(protocol, encoded, span)),
            None => self.console.is_some(),
        }
    }
}

impl Lane for SpanLane {
    fn next_deadline(&self) -> Option<Instant> {
        let console = self.console.as_ref().filter(|console| !console.is_empty()).map(|_| Instant::now() + BRIEF_WAIT);
        self.queue.as_ref().and_then(Queue::due).into_iter().chain(console).min()
    }

    fn export_due(&mut self, now: Instant, is_flushing: bool) {
        if let Some(queue) =
            self.queue.as_mut().filter(|queue| is_flushing || queue.due().is_some_and(|due| due <= now))
        {
            queue.seal();
        }
        if let Some(assembler) = &mut self.console {
            console::print(&assembler.take((!is_flushing).then_some(now)));
        }
    }
}
