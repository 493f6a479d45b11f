//! The one way from JavaScript to a collector, for every signal.
//!
//! ```text
//! JavaScript ─ batch ─▶ pipeline ─▶ processor thread ─▶ a lane for each signal ─▶ outbox ─▶ sender thread ─▶ collector
//! ```
//!
//! The processor never touches the network, so a slow collector costs queued items and nothing else: totals stay complete.
//! [`Pipeline`] is the JavaScript thread's handle. None of its methods waits for anything but a briefly held lock.

pub mod ending;
mod lanes;
mod processor;
#[cfg(unix)]
pub mod signals;

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use self::processor::Processor;
use crate::batch::Batch;
use crate::export::advice::Symptom;
use crate::export::ledger::{Ledger, Stats};
use crate::export::outbox::{Outbox, Outboxes, Succession};
use crate::limits;
use crate::metrics::instrument::Temporality;
use crate::settings::Settings;
use crate::signal::{PerSignal, Signal};
use crate::waterfall::view::View;

/// Names one request to flush.
pub type Ticket = u32;

#[derive(Default)]
struct Inbox {
    batches: VecDeque<Batch>,
    /// Each signal has its own bound, so that a flood of one costs no other.
    bytes: PerSignal<usize>,
    are_metrics_due: bool,
    requested: Ticket,
    /// The latest flush that the processor has carried out, and each outbox's last serial at that moment.
    handled: (Ticket, PerSignal<u64>),
    is_closed: bool,
    is_abandoned: bool,
}

struct Shared {
    inbox: Mutex<Inbox>,
    arrived: Condvar,
    outboxes: Outboxes,
    ledger: Arc<Ledger>,
}

/// Dropping it lets the threads send what they hold and end.
pub struct Pipeline(Arc<Shared>);

impl Pipeline {
    /// Starts the processor's thread.
    pub fn start(mut settings: Settings, view: View) -> std::io::Result<Self> {
        let ledger = Arc::new(Ledger::new(settings.log_level));
        let outboxes = PerSignal::new(|signal| {
            let succession = match (signal, settings.temporality) {
                (Signal::Metrics, Temporality::Cumulative) => Succession::Totals,
                (Signal::Metrics, _) => Succession::Deltas,
                _ => Succession::Items,
            };
            Some(Outbox::new(signal, succession, settings.exporters[signal].otlp.take()?, Arc::clone(&ledger)))
        });
        let processor = Processor::new(settings, &outboxes, Arc::clone(&ledger), view);
        let shared = Arc::new(Shared { inbox: Mutex::default(), arrived: Condvar::new(), outboxes, ledger });
        let for_thread = Arc::clone(&shared);
        std::thread::Builder::new().name("tracehook".into()).spawn(move || for_thread.process(processor))?;
        ending::enlist(&shared);
        Ok(Self(shared))
    }

    /// Hands over records, and returns whether they were taken. They are dropped if the processor is too far behind.
    pub fn submit(&self, batch: Batch) -> bool {
        let (Shared { inbox, arrived, ledger, .. }, signal) = (&*self.0, batch.signal);
        ledger.accept(signal, batch.items);
        let mut inbox = inbox.lock();
        if inbox.is_closed || inbox.bytes[signal] >= limits::UNPROCESSED_BYTES {
            drop(inbox);
            ledger.settle(signal, 0, batch.items);
            let name = signal.names().signal;
            ledger.note(&format!("Some {name} were dropped, because they came faster than they could be encoded"));
            return false;
        }
        inbox.bytes[signal] += batch.size();
        inbox.batches.push_back(batch);
        arrived.notify_one();
        true
    }

    /// Asks for the interval's export of the metrics.
    pub fn export_metrics(&self) {
        self.0.inbox.lock().are_metrics_due = true;
        self.0.arrived.notify_one();
    }

    /// Asks for everything so far to be exported now. With `is_closing`, a failing collector is not waited for.
    pub fn flush(&self, is_closing: bool) -> Ticket {
        self.0.flush(is_closing)
    }

    /// Whether everything before a flush has been exported or dropped, or waits for a collector that is down.
    pub fn is_flushed(&self, ticket: Ticket, waited: Duration) -> bool {
        self.0.is_flushed(ticket, waited)
    }

    /// Flushes, and blocks for that until the deadline, as a thread does that is ending.
    pub fn flush_before_exit(&self, longest: Duration) {
        ending::wait_for(&[Arc::clone(&self.0)], std::time::Instant::now() + longest);
    }

    /// The account of a signal's items.
    pub fn stats(&self, signal: Signal) -> Stats {
        self.0.ledger.stats(signal)
    }

    /// Whether anything has been printed, or handed to a sender.
    pub fn has_exported(&self) -> bool {
        Signal::ALL.into_iter().any(|signal| self.stats(signal).exported > 0)
            || self.0.outboxes.values().flatten().any(|outbox| outbox.last_serial() > 0)
    }

    /// Closes it without exporting what it holds, which another pipeline has been given.
    pub fn abandon(&self) {
        self.0.inbox.lock().is_abandoned = true;
        self.close();
    }

    /// Takes no more batches.
    pub fn close(&self) {
        self.0.inbox.lock().is_closed = true;
        self.0.arrived.notify_one();
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    fn flush(&self, is_closing: bool) -> Ticket {
        if is_closing {
            self.outboxes.values().flatten().for_each(|outbox| outbox.hurry(true));
        }
        let mut inbox = self.inbox.lock();
        inbox.requested += 1;
        self.arrived.notify_one();
        inbox.requested
    }

    fn is_flushed(&self, ticket: Ticket, waited: Duration) -> bool {
        let (handled, serials) = self.inbox.lock().handled;
        let mut lanes = self.outboxes.values().zip(serials.values());
        handled >= ticket
            && lanes.all(|(outbox, serial)| {
                outbox.as_ref().is_none_or(|outbox| outbox.has_settled(*serial) || outbox.is_not_worth(waited))
            })
    }

    /// Whether it has been closed, and holds nothing.
    fn is_finished(&self) -> bool {
        self.is_flushed(Ticket::MAX, Duration::ZERO)
    }

    /// Says that a flush was not waited for to its end.
    fn report_abandoned(&self) {
        let fault = Symptom::Silence.with("it had not answered when the wait ended");
        let unsettled = self.outboxes.values().flatten().filter(|outbox| !outbox.has_settled(u64::MAX));
        unsettled.for_each(|outbox| outbox.complain(&fault, false));
    }

    fn process(&self, mut processor: Processor) {
        loop {
            let mut inbox = self.inbox.lock();
            let is_idle = |inbox: &mut Inbox| {
                inbox.batches.is_empty()
                    && inbox.requested == inbox.handled.0
                    && !inbox.is_closed
                    && !inbox.are_metrics_due
            };
            match processor.next_deadline() {
                Some(deadline) => _ = self.arrived.wait_while_until(&mut inbox, is_idle, deadline),
                None => self.arrived.wait_while(&mut inbox, is_idle),
            }
            let batches = std::mem::take(&mut inbox.batches);
            inbox.bytes = PerSignal::default();
            if std::mem::take(&mut inbox.are_metrics_due) {
                processor.metrics_fall_due();
            }
            let (ticket, is_closed) = (inbox.requested, inbox.is_closed);
            let is_flushing = ticket != inbox.handled.0 || is_closed;
            let is_abandoned = inbox.is_abandoned;
            drop(inbox);

            // A panic has printed its message and costs these batches, not the thread.
            _ = catch_unwind(AssertUnwindSafe(|| {
                if !is_abandoned {
                    batches.iter().for_each(|batch| processor.add(batch));
                    processor.export_due(is_flushing);
                }
            }));
            if is_flushing {
                let serials =
                    PerSignal::new(|signal| self.outboxes[signal].as_ref().map_or(0, |outbox| outbox.last_serial()));
                self.inbox.lock().handled = (if is_closed { Ticket::MAX } else { ticket }, serials);
            }
            if is_closed {
                return self.outboxes.values().flatten().for_each(|outbox| outbox.close());
            }
        }
    }
}
