//! The account of spans, and the warnings about lost ones. Every span that is accepted ends as exported or dropped.

use parking_lot::Mutex;

use crate::log::{self, Level};

/// What is exported.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Signal {
    Traces,
    Metrics,
}

/// What `tracing.stats()` reports.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Stats {
    pub exported: u64,
    pub dropped: u64,
    pub queued: u64,
    pub last_error: Option<String>,
}

#[derive(Default)]
struct Book {
    stats: Stats,
    /// For each signal, the cause of the outage that it is in.
    outages: [Option<String>; 2],
    last_note: Option<String>,
}

/// See the module's description.
pub struct Ledger {
    book: Mutex<Book>,
    level: Level,
}

impl Ledger {
    /// An empty account that logs at `level`.
    pub fn new(level: Level) -> Self {
        Self { book: Mutex::default(), level }
    }

    /// The figures now.
    pub fn stats(&self) -> Stats {
        self.book.lock().stats.clone()
    }

    /// Spans have entered the pipeline.
    pub fn accept(&self, spans: u64) {
        self.book.lock().stats.queued += spans;
    }

    /// Spans have left the pipeline.
    pub fn settle(&self, exported: u64, dropped: u64) {
        let stats = &mut self.book.lock().stats;
        stats.queued = stats.queued.saturating_sub(exported + dropped);
        stats.exported += exported;
        stats.dropped += dropped;
    }

    /// Export is failing. Only the start of an outage is logged, and not if the other signal has logged the same cause.
    pub fn fail(&self, signal: Signal, endpoint: &str, cause: &str) {
        let name = if signal == Signal::Traces { "traces" } else { "metrics" };
        let message = format!("Cannot export {name} to {endpoint}: {cause}");
        let mut book = self.book.lock();
        let is_news =
            book.outages[signal as usize].is_none() && book.outages.iter().flatten().all(|known| known != cause);
        book.outages[signal as usize].get_or_insert_with(|| cause.to_owned());
        book.stats.last_error = Some(message.clone());
        drop(book);
        if is_news && self.level >= Level::Warnings {
            log::report(endpoint, || {
                vec![format!("{message}. Export resumes by itself; tracing.stats() counts what is dropped.")]
            });
        }
    }

    /// Something was lost or remarked on, without export failing. The same message is logged once.
    pub fn note(&self, message: &str) {
        let mut book = self.book.lock();
        book.stats.last_error = Some(message.to_owned());
        let is_news = book.last_note.replace(message.to_owned()).as_deref() != Some(message);
        drop(book);
        if is_news && self.level >= Level::Warnings {
            log::report("export notes", || vec![message.to_owned()]);
        }
    }

    /// A request was accepted, which ends an outage.
    pub fn succeed(&self, signal: Signal, endpoint: &str, bytes: usize) {
        self.book.lock().outages[signal as usize] = None;
        if self.level >= Level::Debug {
            log::warn(&format!("Exported {bytes} bytes to {endpoint}"));
        }
    }
}
