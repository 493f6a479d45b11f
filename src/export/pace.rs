//! How many requests may be on their way, and when the next may leave.
//!
//! A collector is taken to be well until it fails. From then on one request at a time asks, after ever longer waits, and each
//! success lets one more go at once. So a collector that is recovering gets its backlog gradually.

use std::time::{Duration, Instant};

const FIRST_BACKOFF: Duration = Duration::from_secs(1);
const LONGEST_BACKOFF: Duration = Duration::from_secs(5);
const CLOSING_BACKOFF: Duration = Duration::from_millis(100);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);

/// What is at stake in waiting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    /// The queue has room.
    Calm,
    /// The queue is nearly full.
    Pressed,
    /// The process is ending.
    Closing,
}

/// Names the state that an attempt began in. Attempts that began together and fail together count as one failure.
pub type Round = u64;

/// The window and the waits of one outbox.
pub struct Pace {
    most: usize,
    window: usize,
    round: Round,
    /// In a row.
    failures: u32,
    /// When the last of them was, and the jitter of the wait after it.
    failed: Option<(Instant, f64)>,
    /// The collector asked to be left alone until then.
    quiet_until: Option<Instant>,
}

impl Pace {
    /// It begins at full pace, since a short-lived process has no time to work up to it.
    pub fn new(most: usize) -> Self {
        Self { most, window: most, round: 0, failures: 0, failed: None, quiet_until: None }
    }

    /// For an attempt that begins now.
    pub fn round(&self) -> Round {
        self.round
    }

    /// How many rounds in a row have failed.
    pub fn failures(&self) -> u32 {
        self.failures
    }

    /// How many requests may be on their way.
    pub fn window(&self, urgency: Urgency) -> usize {
        if urgency == Urgency::Closing && self.failures == 0 { self.most } else { self.window }
    }

    /// Nothing may leave before this.
    pub fn not_before(&self, urgency: Urgency) -> Option<Instant> {
        let wait = match urgency {
            Urgency::Calm => FIRST_BACKOFF.mul_f64(1.5_f64.powi(self.failures.min(9) as i32 - 1)).min(LONGEST_BACKOFF),
            Urgency::Pressed => FIRST_BACKOFF,
            Urgency::Closing => CLOSING_BACKOFF,
        };
        self.failed.map(|(at, jitter)| at + wait.mul_f64(jitter)).max(self.quiet_until)
    }

    /// The collector has answered, and does not want the request again.
    pub fn succeed(&mut self, round: Round) {
        if round == self.round {
            (self.window, self.failures, self.failed) = (self.most.min(self.window + 1), 0, None);
        }
    }

    /// The waits vary by a fifth either way, so that processes do not retry in step.
    pub fn fail(&mut self, round: Round, now: Instant, retry_after: Option<Duration>) {
        self.quiet_until = self.quiet_until.max(retry_after.map(|wait| now + wait.min(LONGEST_RETRY_AFTER)));
        if round == self.round {
            let jitter = 0.8 + 0.4 * f64::from(getrandom::u32().unwrap_or_default()) / f64::from(u32::MAX);
            (self.window, self.round, self.failed) = (1, round + 1, Some((now, jitter)));
            self.failures = self.failures.saturating_add(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_to_a_cap_with_jitter_and_shrink_when_much_is_at_stake() {
        let (mut pace, now) = (Pace::new(8), Instant::now());
        let wait = |pace: &Pace, urgency| (pace.not_before(urgency).unwrap() - now).as_secs_f64();
        let shares = [1.0, 1.5, 2.25, 3.375, 5.0, 5.0].map(|seconds| {
            pace.fail(pace.round(), now, None);
            wait(&pace, Urgency::Calm) / seconds
        });
        assert!(
            shares.iter().all(|share| (0.799..=1.201).contains(share))
                && shares.iter().any(|share| *share != shares[0])
        );
        assert!(wait(&pace, Urgency::Pressed) < 1.21 && wait(&pace, Urgency::Closing) < 0.13);
        pace.fail(pace.round(), now, Some(Duration::from_secs(9999)));
        assert_eq!(wait(&pace, Urgency::Closing), 300.0);
    }

    #[test]
    fn one_request_asks_after_a_failure_and_each_success_adds_one() {
        let mut pace = Pace::new(3);
        let before = pace.round();
        assert_eq!((pace.window(Urgency::Calm), pace.not_before(Urgency::Calm)), (3, None));
        (0..2).for_each(|_| pace.fail(before, Instant::now(), None));
        pace.succeed(before);
        assert_eq!((pace.window(Urgency::Calm), pace.failures()), (1, 1));
        let windows = [0; 3].map(|_| {
            pace.succeed(pace.round());
            pace.window(Urgency::Calm)
        });
        assert_eq!((windows, pace.not_before(Urgency::Calm)), ([2, 3, 3], None));
    }
}
