//! What a pipeline's handle shares with its thread, and that thread's loop.
//!
//! A flush is a ticket. The thread answers it with each outbox's last serial, so that a flush waits for what came before it
//! and not for what keeps coming.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::processor::Processor;
use crate::batch::Batch;
use crate::export::advice::Symptom;
use crate::export::ledger::Ledger;
use crate::export::outbox::Outboxes;
use crate::signal::PerSignal;

/// Names one request to flush.
pub type Ticket = u32;

/// What the processor has been asked for.
#[derive(Default)]
pub struct Inbox {
    pub batches: VecDeque<Batch>,
    /// Each signal has its own bound, so that a flood of one costs no other.
    pub bytes: PerSignal<usize>,
    pub are_metrics_due: bool,
    requested: Ticket,
    /// The latest flush that the processor has carried out, and each outbox's last serial at that moment.
    handled: (Ticket, PerSignal<u64>),
    pub is_closed: bool,
    pub is_abandoned: bool,
}

/// It outlives the handle, for as long as anything is left to send.
pub struct State {
    pub inbox: Mutex<Inbox>,
    pub arrived: Condvar,
    pub outboxes: Outboxes,
    pub ledger: Arc<Ledger>,
}

impl State {
    pub fn flush(&self, is_closing: bool) -> Ticket {
        if is_closing {
            self.outboxes.values().flatten().for_each(|outbox| outbox.hurry(true));
        }
        let mut inbox = self.inbox.lock();
        inbox.requested += 1;
        self.arrived.notify_one();
        inbox.requested
    }

    pub fn is_flushed(&self, ticket: Ticket, waited: Duration) -> bool {
        let (handled, serials) = self.inbox.lock().handled;
        let mut lanes = self.outboxes.values().zip(serials.values());
        handled >= ticket
            && lanes.all(|(outbox, serial)| {
                outbox.as_ref().is_none_or(|outbox| outbox.has_settled(*serial) || outbox.is_not_worth(waited))
            })
    }

    /// Whether it has been closed, and holds nothing.
    pub fn is_finished(&self) -> bool {
        self.is_flushed(Ticket::MAX, Duration::ZERO)
    }

    /// Says that a flush was not waited for to its end.
    pub fn report_abandoned(&self) {
        let fault = Symptom::Silence.with("it had not answered when the wait ended");
        let unsettled = self.outboxes.values().flatten().filter(|outbox| !outbox.has_settled(u64::MAX));
        unsettled.for_each(|outbox| outbox.complain(&fault, false));
    }

    /// The processor's thread, until the pipeline is closed.
    pub fn process(&self, mut processor: Processor) {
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
