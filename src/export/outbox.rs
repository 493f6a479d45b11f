//! The requests of one signal that wait to be sent, and the thread that sends them. It starts with the first request.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper::body::Bytes;
use memmap2::MmapMut;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::advice::{Symptom, advise};
use super::destination::Destination;
use super::ledger::Ledger;
use super::outcome::{Fault, Outcome};
use super::pace::{Pace, Round, Urgency};
use super::transport::{Transport, runtime};
use crate::signal::{PerSignal, Signal};

/// An outage of five minutes, and the waits at either end of it.
const LONGEST_KEPT: Duration = Duration::from_secs(6 * 60);
/// A delta is not made up for by the next, and few wait at a time.
const LONGEST_KEPT_DELTA: Duration = Duration::from_secs(60 * 60);
/// How often a collector that says it is busy is asked while the process ends.
const CLOSING_ATTEMPTS: u32 = 5;
/// A wait that an ending process still sits out.
const LONGEST_CLOSING_WAIT: Duration = Duration::from_secs(1);
/// A collector that is busy once or twice is only pacing us.
const BUSY_BEFORE_WARNING: u32 = 3;
/// Unless it asks for a wait of more than this.
const LONG_WAIT: Duration = Duration::from_secs(30);
/// Smaller bodies would waste too much of their last page.
const SMALLEST_MAPPED: usize = 32 << 10;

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

struct Request {
    serial: u64,
    body: Bytes,
    is_packed: bool,
    items: u64,
    bytes: usize,
    queued_at: Instant,
    failures: u32,
}

struct State {
    waiting: VecDeque<Request>,
    /// The serials, items and bytes of the requests that are waiting or being sent.
    unsettled: BTreeSet<u64>,
    items: u64,
    bytes: usize,
    last_serial: u64,
    /// The last serial that newer totals have made pointless.
    outdated: u64,
    sending: usize,
    pace: Pace,
    has_thread: bool,
    is_pressed: bool,
    /// While the process is ending, how many attempts have failed since.
    closing: Option<u32>,
    /// No more requests will come.
    is_closed: bool,
}

impl State {
    fn urgency(&self) -> Urgency {
        match self.closing {
            Some(_) => Urgency::Closing,
            None if self.is_pressed => Urgency::Pressed,
            None => Urgency::Calm,
        }
    }
}

/// See the module's description.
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
        let (
            waiting,
            unsettled,
            items,
            bytes,
            last_serial,
            outdated,
            sending,
            has_thread,
            is_pressed,
            closing,
            is_closed,
        ) = Default::default();
        let pace = Pace::new(if succession == Succession::Deltas { 1 } else { destination.concurrency });
        let state = State {
            waiting,
            unsettled,
            items,
            bytes,
            last_serial,
            outdated,
            sending,
            pace,
            has_thread,
            is_pressed,
            closing,
            is_closed,
        };
        Arc::new(Self { destination, signal, succession, ledger, state: Mutex::new(state), changed: Notify::new() })
    }

    /// Queues a request that holds `items` items. The caller keeps the queue within its bounds, and says when it is near them.
    pub fn push(self: &Arc<Self>, body: Vec<u8>, items: u64, is_nearly_full: bool) {
        let is_backlog = self.state.lock().waiting.len() >= self.destination.concurrency;
        let body = is_backlog.then(|| in_own_pages(&body)).flatten().unwrap_or_else(|| body.into());
        let mut state = self.state.lock();
        state.last_serial += 1;
        let (serial, bytes) = (state.last_serial, body.len());
        state.unsettled.insert(serial);
        state.items += items;
        state.bytes += bytes;
        state.is_pressed = is_nearly_full;
        state.waiting.push_back(Request {
            serial,
            body,
            is_packed: false,
            items,
            bytes,
            queued_at: Instant::now(),
            failures: 0,
        });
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

    fn start_thread(self: &Arc<Self>) -> std::io::Result<()> {
        let (outbox, runtime) = (Arc::clone(self), runtime()?);
        std::thread::Builder::new().name("tracehook-send".into()).spawn(move || {
            runtime.block_on(outbox.send_until_closed());
            runtime.shutdown_background();
        })?;
        Ok(())
    }

    async fn send_until_closed(self: Arc<Self>) {
        let transport = Arc::new(Transport::new(&self.destination));
        while let Some(wake_at) = self.start_attempts(&transport) {
            match wake_at {
                Some(at) => _ = tokio::time::timeout_at(at.into(), self.changed.notified()).await,
                None => self.changed.notified().await,
            }
        }
    }

    /// Returns when to look again, if nothing changes first. Nothing when the thread may end.
    fn start_attempts(self: &Arc<Self>, transport: &Arc<Transport>) -> Option<Option<Instant>> {
        let (mut state, now) = (self.state.lock(), Instant::now());
        let urgency = state.urgency();
        let wake_at = state.pace.not_before(urgency).filter(|&at| at > now && !state.waiting.is_empty());
        if urgency == Urgency::Closing && wake_at.is_some_and(|at| at - now > LONGEST_CLOSING_WAIT) {
            self.complain(
                &Symptom::Abandoned.with("it was busy, and asked for a longer wait than an ending process has"),
                false,
            );
            self.discard(&mut state, |_| true);
        }
        while wake_at.is_none() && state.sending < state.pace.window(urgency) {
            let Some(request) = state.waiting.pop_front() else { break };
            state.sending += 1;
            tokio::spawn(Arc::clone(self).attempt(Arc::clone(transport), request, state.pace.round()));
        }
        (!state.is_closed || !state.unsettled.is_empty()).then_some(wake_at)
    }

    async fn attempt(self: Arc<Self>, transport: Arc<Transport>, mut request: Request, round: Round) {
        if !std::mem::replace(&mut request.is_packed, true) {
            request.body = transport.pack(request.body);
        }
        let body = request.body.clone();
        // In a task of its own, a panic costs one request and not its place in the window.
        let outcome = tokio::spawn(async move { transport.send(body).await }).await;
        let outcome = outcome.unwrap_or_else(|error| Outcome::Refused(Symptom::Other.with(error)));
        self.conclude(request, round, outcome, Instant::now());
        self.changed.notify_one();
    }

    fn conclude(&self, mut request: Request, round: Round, outcome: Outcome, now: Instant) {
        let mut state = self.state.lock();
        state.sending -= 1;
        let (fault, retry_after, is_answering) = match outcome {
            Outcome::Accepted { rejected, message } => {
                let label = self.destination.label();
                match (rejected, message.as_str()) {
                    (0, "") => self.ledger.succeed(self.signal, &label, request.bytes),
                    (0, _) => self.note(&format!("{label} accepted an export and warned: {message}")),
                    _ => self.complain(
                        &Symptom::Other.with(format!("it rejected {rejected} of a request's items: {message}")),
                        false,
                    ),
                }
                state.pace.succeed(round);
                return self.settle(&mut state, &request, rejected);
            }
            Outcome::Refused(fault) => {
                self.complain(&fault, false);
                state.pace.succeed(round);
                return self.settle(&mut state, &request, request.items);
            }
            Outcome::Busy { fault, retry_after } => (fault, retry_after, true),
            Outcome::Unreachable(fault) => (fault, None, false),
        };
        let is_new_round = round == state.pace.round();
        state.pace.fail(round, now, retry_after);
        state.closing = state.closing.map(|failures| failures + u32::from(is_new_round));
        let gives_up =
            state.closing.is_some_and(|failures| fault.symptom.is_hopeless() || failures >= CLOSING_ATTEMPTS);
        let is_long = retry_after.is_some_and(|wait| wait > LONG_WAIT);
        if gives_up || !is_answering || is_long || state.pace.failures() >= BUSY_BEFORE_WARNING {
            self.complain(&fault, !gives_up);
        }
        // One that fails again may be at fault itself, and must not hold up the others.
        request.failures += 1;
        let place = if request.failures == 1 || self.holds_deltas() {
            state.waiting.partition_point(|each| each.serial < request.serial)
        } else {
            state.waiting.len()
        };
        state.waiting.insert(place, request);
        let (outdated, longest) = (state.outdated, if self.holds_deltas() { LONGEST_KEPT_DELTA } else { LONGEST_KEPT });
        self.discard(&mut state, |each| gives_up || each.serial <= outdated);
        if self.discard(&mut state, |each| now.duration_since(each.queued_at) > longest) {
            self.complain(&Symptom::Abandoned.with("it has been failing for over five minutes"), false);
        }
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
        state.unsettled.remove(&request.serial);
        state.items -= request.items;
        state.bytes -= request.bytes;
    }
}

/// The allocator would keep the memory of an outage's backlog for good. These pages go back as each request is sent.
fn in_own_pages(body: &[u8]) -> Option<Bytes> {
    let mut pages = (body.len() >= SMALLEST_MAPPED).then(|| MmapMut::map_anon(body.len()).ok())??;
    pages.copy_from_slice(body);
    Some(Bytes::from_owner(pages))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::log::Level;
    use crate::settings::tests::destination;

    #[test]
    fn a_request_outlives_five_minutes_of_failures_but_not_seven() {
        let ledger = Arc::new(Ledger::new(Level::Silent));
        let outbox = Outbox::new(Signal::Traces, Succession::Items, destination(&[]), Arc::clone(&ledger));
        outbox.state.lock().has_thread = true;
        outbox.push(vec![0; 10], 3, false);
        let fail_after = |seconds| {
            let mut state = outbox.state.lock();
            let (request, round) = (state.waiting.pop_front().unwrap(), state.pace.round());
            state.sending += 1;
            drop(state);
            let outcome = Outcome::Unreachable(Symptom::NoListener.with("refused"));
            outbox.conclude(request, round, outcome, Instant::now() + Duration::from_secs(seconds));
            (outbox.load(), ledger.stats(Signal::Traces).dropped)
        };
        assert_eq!([1, 60, 310, 420].map(fail_after), [((3, 10), 0), ((3, 10), 0), ((3, 10), 0), ((0, 0), 3)]);
    }
}
