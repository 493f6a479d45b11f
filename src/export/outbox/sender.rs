//! An outbox's thread: it starts as many attempts as the pace allows, and decides what each outcome means for its request.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Outbox;
use super::state::Request;
use crate::export::advice::Symptom;
use crate::export::outcome::Outcome;
use crate::export::pace::{Round, Urgency};
use crate::export::transport::{Transport, runtime};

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

impl Outbox {
    pub(super) fn start_thread(self: &Arc<Self>) -> std::io::Result<()> {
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::ledger::Ledger;
    use crate::export::outbox::Succession;
    use crate::log::Level;
    use crate::settings::tests::destination;
    use crate::signal::Signal;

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
