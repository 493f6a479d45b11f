//! Warnings on standard error.
//!
//! A fault on the request path repeats on every request, so each topic may log a short burst per minute; the rest is
//! counted. Lines go straight to the file descriptor, which no application logger can intercept and re-enter.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

const BURST: u32 = 5;
const WINDOW: Duration = Duration::from_secs(60);
const LONGEST_MESSAGE: usize = 600;
const TOPICS: usize = 1024;

static THROTTLE: LazyLock<Mutex<Throttle>> = LazyLock::new(Mutex::default);

/// How much the tracer logs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Nothing.
    Silent,
    /// Ignored settings and lost data.
    Warnings,
    /// Each export too.
    Debug,
}

impl Level {
    /// The values of `OTEL_LOG_LEVEL`.
    pub const NAMES: [(&str, Self); 7] = [
        ("none", Self::Silent),
        ("error", Self::Silent),
        ("warn", Self::Warnings),
        ("info", Self::Warnings),
        ("debug", Self::Debug),
        ("verbose", Self::Debug),
        ("all", Self::Debug),
    ];
}

struct Window {
    opened: Instant,
    seen: u32,
}

#[derive(Default)]
struct Throttle {
    windows: HashMap<String, Window>,
}

impl Throttle {
    /// `None` to stay silent, otherwise how many earlier messages went unlogged.
    fn admit(&mut self, topic: &str, now: Instant) -> Option<u32> {
        let Some(window) = self.windows.get_mut(topic) else {
            if self.windows.len() >= TOPICS {
                self.windows.clear();
            }
            self.windows.insert(topic.to_owned(), Window { opened: now, seen: 1 });
            return Some(0);
        };
        if now.duration_since(window.opened) >= WINDOW {
            let unlogged = window.seen.saturating_sub(BURST);
            *window = Window { opened: now, seen: 1 };
            return Some(unlogged);
        }
        window.seen = window.seen.saturating_add(1);
        (window.seen <= BURST).then_some(0)
    }
}

/// Logs the lines that `describe` returns, unless `topic` is over its rate. No lock is held while `describe` runs.
pub fn report(topic: &str, describe: impl FnOnce() -> Vec<String>) {
    let Some(unlogged) = THROTTLE.lock().admit(topic, Instant::now()) else { return };
    let mut lines: Vec<String> = describe().iter().map(|line| printable(line)).collect();
    if unlogged > 0 {
        lines.push(format!("({unlogged} more like this were not logged)"));
    }
    // A closed or full stderr is not the application's problem.
    let _ = std::io::stderr().write_all(format!("[Telemetry] {}\n", lines.join("\n  ")).as_bytes());
}

/// Logs one line, rate-limited by its own text.
pub fn warn(message: &str) {
    let message = abridged(message);
    report(&message, || vec![message.clone()]);
}

/// Logs one line, unless the process has logged it this way before.
pub fn warn_once(message: &str) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut said = SAID.lock();
    if said.len() < TOPICS && !said.contains(message) {
        said.insert(message.to_owned());
        drop(said);
        warn(message);
    }
}

/// A printable message. If it quotes something huge, the middle goes, since the field comes first and the cause last.
pub fn abridged(message: &str) -> String {
    let head = message.char_indices().nth(LONGEST_MESSAGE / 2).map(|(at, _)| at);
    let tail = message.char_indices().nth_back(LONGEST_MESSAGE / 2).map(|(at, _)| at);
    match head.zip(tail) {
        Some((head, tail)) if head < tail => printable(&format!("{}…{}", &message[..head], &message[tail..])),
        _ => printable(message),
    }
}

/// Whether a terminal would act on it rather than show it: a control character or a bidirectional override.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Escapes whatever [`is_unprintable`].
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_topic_logs_a_burst_and_then_counts() {
        let (mut throttle, start) = (Throttle::default(), Instant::now());
        let logged = (0..100).filter(|_| throttle.admit("a", start).is_some()).count();
        assert_eq!(logged, 5);
        assert_eq!(throttle.admit("b", start), Some(0));
        assert_eq!(throttle.admit("a", start + WINDOW), Some(95));
        assert_eq!(throttle.admit("a", start + WINDOW), Some(0));
    }

    #[test]
    fn topics_are_bounded() {
        let mut throttle = Throttle::default();
        for n in 0..3 * TOPICS {
            throttle.admit(&n.to_string(), Instant::now());
        }
        assert!(throttle.windows.len() <= TOPICS);
    }

    #[test]
    fn terminal_controls_become_text() {
        assert_eq!(printable("é\x1b[2J\r\n\u{202e}"), "é\\u{1b}[2J\\r\\n\\u{202e}");
    }
}
