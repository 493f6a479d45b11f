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
mod state;

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use self::processor::Processor;
use self::state::State;
pub use self::state::Ticket;
use crate::batch::Batch;
use crate::export::ledger::{Ledger, Stats};
use crate::export::outbox::{Outbox, Succession};
use crate::limits;
use crate::metrics::instrument::Temporality;
use crate::settings::Settings;
use crate::signal::{PerSignal, Signal};
use crate::waterfall::view::View;

/// Dropping it lets the threads send what they hold and end.
pub struct Pipeline(Arc<State>);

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
        let state = Arc::new(State { inbox: Mutex::default(), arrived: Condvar::new(), outboxes, ledger });
        let for_thread = Arc::clone(&state);
        std::thread::Builder::new().name("tracehook".into()).spawn(move || for_thread.process(processor))?;
        ending::enlist(&state);
        Ok(Self(state))
    }

    /// Hands over records, and returns whether they were taken. They are dropped if the processor is too far behind.
    pub fn submit(&self, batch: Batch) -> bool {
        let (State { inbox, arrived, ledger, .. }, signal) = (&*self.0, batch.signal);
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
