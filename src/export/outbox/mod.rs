//! The requests of one signal that wait to be sent.
//!
//! The processor pushes them and never waits. A thread of the outbox's own sends them, and starts with the first, so a signal
//! that exports nothing costs none. Every request leaves by `settle`, which keeps the ledger exact.

mod sender;
mod state;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use self::state::{Request, State, in_own_pages};
use super::advice::advise;
use super::destination::Destination;
use super::ledger::Ledger;
use super::outcome::Fault;
use super::pace::Pace;
use crate::signal::{PerSignal, Signal};

/// The outbox of each signal that is exported by OTLP.
pub type Outboxes = PerSignal<Option<Arc<Outbox>>>;

/// What one request means for the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Succession {
    /// Nothing: spans and log records.
    Items,
    /// Each export repeats all that the earlier ones held, so only the newest is worth sending.
    Totals,
    /// Each follows on from the last, so they are sent one at a time and in order.
    Deltas,
}

/// One signal's requests to one destination.
pub struct Outbox {
    /// Where the requests go.
    pub destination: Arc<Destination>,
    /// What they hold.
    pub signal: Signal,
    succession: Succession,
    ledger: Arc<Ledger>,
    state: Mutex<State>,
    changed: Notify,
}

impl Outbox {
    /// An empty outbox, with no thread yet.
    pub fn new(
        signal: Signal,
        succession: Succession,
        destination: Arc<Destination>,
        ledger: Arc<Ledger>,
    ) -> Arc<Self> {
        let pace = Pace::new(if succession == Succession::Deltas { 1 } else { destination.concurrency });
        let state = Mutex::new(State::new(pace));
        Arc::new(Self { destination, signal, succession, ledger, state, changed: Notify::new() })
    }

    /// Queues a request that holds `items` items. The caller keeps the queue within its bounds, and says when it is near them.
    pub fn push(self: &Arc<Self>, body: Vec<u8>, items: u64, is_nearly_full: bool) {
        let is_backlog = self.state.lock().waiting.len() >= self.destination.concurrency;
        let body = is_backlog.then(|| in_own_pages(&body)).flatten().unwrap_or_else(|| body.into());
        let mut state = self.state.lock();
        state.admit(body, items);
        state.is_pressed = is_nearly_full;
        if !state.has_thread {
            match self.start_thread() {
                Ok(()) => state.has_thread = true,
                Err(error) => self.note(&format!("Cannot export yet, for want of a thread: {error}")),
            }
        }
        self.changed.notify_one();
    }

    /// Queues the requests of one export of the metrics.
    pub fn push_metrics(self: &Arc<Self>, bodies: Vec<Vec<u8>>) {
        if self.succession == Succession::Totals && !bodies.is_empty() {
            let mut state = self.state.lock();
            state.outdated = state.last_serial;
            self.discard(&mut state, |_| true);
        }
        bodies.into_iter().for_each(|body| self.push(body, 0, false));
    }

    /// See [`Succession::Deltas`].
    pub fn holds_deltas(&self) -> bool {
        self.succession == Succession::Deltas
    }

    /// Whether the latest attempt failed, and will be made again.
    pub fn is_failing(&self) -> bool {
        self.state.lock().pace.failures() > 0
    }

    /// The items and bytes that it holds.
    pub fn load(&self) -> (u64, usize) {
        let state = self.state.lock();
        (state.items, state.bytes)
    }

    /// The serial of the latest request.
    pub fn last_serial(&self) -> u64 {
        self.state.lock().last_serial
    }

    /// Whether every request up to `serial` has been sent or given up.
    pub fn has_settled(&self, serial: u64) -> bool {
        self.state.lock().unsettled.first().is_none_or(|&oldest| oldest > serial)
    }

    /// Whether a flush that has waited this long should stop waiting for a collector that is down. Its requests are kept.
    pub fn is_not_worth(&self, waited: Duration) -> bool {
        waited >= self.destination.timeout && self.is_failing()
    }

    /// While the process is ending, waits are cut short, and what cannot be sent soon is given up.
    pub fn hurry(&self, is_ending: bool) {
        let mut state = self.state.lock();
        state.closing = (is_ending || state.is_closed).then(|| state.closing.unwrap_or_default());
        self.changed.notify_one();
    }

    /// Lets the thread end once nothing is waiting.
    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.hurry(true);
    }

    /// Records a reason for losing or holding up data.
    pub fn complain(&self, fault: &Fault, is_retried: bool) {
        let advice = advise(fault.symptom, self.signal, &self.destination);
        self.ledger.fail(self.signal, &self.destination.label(), fault, &advice, is_retried);
    }

    /// Records a loss that is no fault of the collector's.
    pub fn note(&self, message: &str) {
        self.ledger.note(message);
    }

    /// Returns whether there was any.
    fn discard(&self, state: &mut State, is_lost: impl Fn(&Request) -> bool) -> bool {
        let (lost, kept): (VecDeque<_>, _) = std::mem::take(&mut state.waiting).into_iter().partition(is_lost);
        state.waiting = kept;
        lost.iter().for_each(|request| self.settle(state, request, request.items));
        !lost.is_empty()
    }

    fn settle(&self, state: &mut State, request: &Request, dropped: u64) {
        let dropped = dropped.min(request.items);
        self.ledger.settle(self.signal, request.items - dropped, dropped);
        state.release(request);
    }
}
