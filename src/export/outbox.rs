//! The requests of one signal that wait to be sent, and the threads that send them.
//!
//! One thread starts with the first request. More join while a healthy collector is answering too slowly for one.

use std::collections::{BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use ureq::Agent;

use super::ledger::Ledger;
use super::transport::{Destination, Fault, Outcome};
use crate::signal::{PerSignal, Signal};

const MOST_SENDERS: usize = 4;
/// Requests that may wait for each sender before another starts.
const BACKLOG_PER_SENDER: usize = 4;
const ATTEMPTS: u32 = 5;
const FIRST_BACKOFF: Duration = Duration::from_secs(1);
const LONGEST_BACKOFF: Duration = Duration::from_secs(5);
const CLOSING_BACKOFF: Duration = Duration::from_millis(100);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);

/// The outbox of each signal that is exported by OTLP.
pub type Outboxes = PerSignal<Option<Arc<Outbox>>>;

struct Request {
    serial: u64,
    body: Vec<u8>,
    items: u64,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Request>,
    /// The serials, items and bytes of the requests that are waiting or being sent.
    unsettled: BTreeSet<u64>,
    items: u64,
    bytes: usize,
    last_serial: u64,
    senders: usize,
    is_healthy: bool,
    /// The collector asked to be left alone until then.
    quiet_until: Option<Instant>,
    /// The process is ending, so nothing is worth a long wait.
    is_closing: bool,
    /// No more requests will come.
    is_closed: bool,
}

/// See the module's description.
pub struct Outbox {
    /// Where the requests go.
    pub destination: Destination,
    /// What they hold.
    pub signal: Signal,
    ledger: Arc<Ledger>,
    state: Mutex<State>,
    changed: Condvar,
}

impl Outbox {
    /// An empty outbox, with no thread yet.
    pub fn new(signal: Signal, destination: Destination, ledger: Arc<Ledger>) -> Arc<Self> {
        Arc::new(Self { destination, signal, ledger, state: Mutex::default(), changed: Condvar::new() })
    }

    /// Queues a request that holds `items` items. The caller keeps the queue within its bounds.
    pub fn push(self: &Arc<Self>, body: Vec<u8>, items: u64) {
        let mut state = self.state.lock();
        if self.signal.is_cumulative() {
            self.discard_waiting(&mut state);
        }
        state.last_serial += 1;
        let serial = state.last_serial;
        state.unsettled.insert(serial);
        state.items += items;
        state.bytes += body.len();
        state.waiting.push_back(Request { serial, body, items });

        let is_behind = state.is_healthy && state.waiting.len() > state.senders * BACKLOG_PER_SENDER;
        if state.senders == 0 || (is_behind && state.senders < MOST_SENDERS) {
            let outbox = Arc::clone(self);
            match std::thread::Builder::new().name("tracehook-send".into()).spawn(move || outbox.send_until_closed()) {
                Ok(_) => state.senders += 1,
                Err(error) => self.complain(&format!("cannot start a thread: {error}")),
            }
        }
        self.changed.notify_all();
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

    /// Cuts waits short from now on.
    pub fn hurry(&self) {
        self.state.lock().is_closing = true;
        self.changed.notify_all();
    }

    /// Lets the threads end once nothing is waiting.
    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.hurry();
    }

    /// Records a reason for losing data.
    pub fn complain(&self, cause: &str) {
        self.ledger.fail(self.signal, &self.destination.label(), cause);
    }

    /// Records a loss that is no fault of the collector's.
    pub fn note(&self, message: &str) {
        self.ledger.note(message);
    }

    fn send_until_closed(&self) {
        let agent = self.destination.connect();
        loop {
            let mut state = self.state.lock();
            self.changed.wait_while(&mut state, |state| state.waiting.is_empty() && !state.is_closed);
            let Some(Request { serial, body, items }) = state.waiting.pop_front() else { return };
            drop(state);

            let bytes = body.len();
            let rejected = catch_unwind(AssertUnwindSafe(|| self.deliver(&agent, body))).unwrap_or(None);
            let dropped = rejected.unwrap_or(items).min(items);
            self.ledger.settle(self.signal, items - dropped, dropped);

            let mut state = self.state.lock();
            state.is_healthy = rejected.is_some();
            state.unsettled.remove(&serial);
            state.items -= items;
            state.bytes -= bytes;
            if state.is_closing && !state.is_healthy {
                self.discard_waiting(&mut state);
            }
        }
    }

    fn discard_waiting(&self, state: &mut MutexGuard<State>) {
        while let Some(request) = state.waiting.pop_front() {
            self.ledger.settle(self.signal, 0, request.items);
            state.unsettled.remove(&request.serial);
            state.items -= request.items;
            state.bytes -= request.body.len();
        }
    }

    /// Sends one request, with retries. Returns how many of its items were rejected, or `None` if it did not arrive.
    fn deliver(&self, agent: &Agent, body: Vec<u8>) -> Option<u64> {
        let body = self.destination.compress(body);
        if !self.pause(Duration::ZERO) {
            return None;
        }
        let deadline = Instant::now() + self.destination.timeout;
        for attempt in 1.. {
            let remaining = deadline.saturating_duration_since(Instant::now());
            let (cause, is_answering) = match self.destination.post(agent, &body, remaining) {
                Outcome::Accepted { rejected, message } => {
                    match (rejected, message.as_str()) {
                        (0, "") => self.ledger.succeed(self.signal, &self.destination.label(), body.len()),
                        (0, _) => self
                            .ledger
                            .note(&format!("{} accepted an export and warned: {message}", self.destination.label())),
                        _ => self.complain(&format!("it rejected {rejected} of a request's items: {message}")),
                    }
                    return Some(rejected);
                }
                Outcome::Refused(Fault { cause, .. }) => {
                    self.complain(&cause);
                    return None;
                }
                Outcome::Busy { fault: Fault { cause, .. }, retry_after } => {
                    self.state.lock().quiet_until =
                        retry_after.map(|wait| Instant::now() + wait.min(LONGEST_RETRY_AFTER));
                    (cause, true)
                }
                Outcome::Unreachable(Fault { cause, .. }) => {
                    self.complain(&cause);
                    (cause, false)
                }
            };
            let (quiet_until, is_closing) = {
                let mut state = self.state.lock();
                state.is_healthy = false;
                (state.quiet_until, state.is_closing)
            };
            let wait = if is_closing { CLOSING_BACKOFF } else { backoff(attempt) };
            let is_in_time = (Instant::now() + wait).max(quiet_until.unwrap_or_else(Instant::now)) < deadline;
            if attempt == ATTEMPTS || !is_in_time || (is_closing && !is_answering) || !self.pause(wait) {
                self.complain(&cause);
                break;
            }
        }
        None
    }

    /// Waits for `wait` and for any `Retry-After`. Returns false if the process is ending and cannot wait that long.
    fn pause(&self, wait: Duration) -> bool {
        let start = Instant::now();
        let mut state = self.state.lock();
        loop {
            let own = start + if state.is_closing { wait.min(CLOSING_BACKOFF) } else { wait };
            let until = state.quiet_until.map_or(own, |quiet_until| quiet_until.max(own));
            let remaining = until.saturating_duration_since(Instant::now());
            if remaining.is_zero() || (state.is_closing && remaining > FIRST_BACKOFF) {
                return remaining.is_zero();
            }
            self.changed.wait_until(&mut state, until);
        }
    }
}

/// Grows by half with each attempt, and varies by a fifth either way so that processes do not retry in step.
fn backoff(attempt: u32) -> Duration {
    let jitter = 0.8 + 0.4 * f64::from(getrandom::u32().unwrap_or_default()) / f64::from(u32::MAX);
    FIRST_BACKOFF.mul_f64(1.5_f64.powi(attempt as i32 - 1)).min(LONGEST_BACKOFF).mul_f64(jitter)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backoff_grows_to_a_cap_with_jitter() {
        for (attempt, seconds) in [(1, 1.0), (3, 2.25), (9, 5.0)] {
            let waits: Vec<f64> = (0..50).map(|_| backoff(attempt).as_secs_f64() / seconds).collect();
            assert!(
                waits.iter().all(|wait| (0.799..=1.201).contains(wait)) && waits.iter().any(|wait| *wait != waits[0])
            );
        }
    }
}
