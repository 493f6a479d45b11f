//! The account of each signal's items, and the warnings about lost ones. Every item that is accepted ends as exported or dropped.

use parking_lot::Mutex;

use super::advice::Symptom;
use super::outcome::Fault;
use crate::log::{self, Level};
use crate::signal::{PerSignal, Signal};

/// What `tracing.stats()` reports.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    /// Accepted by the collector, or printed.
    pub exported: u64,
    /// Given up.
    pub dropped: u64,
    /// Neither, yet.
    pub queued: u64,
    /// The latest thing that went wrong with any signal's export.
    pub last_error: Option<String>,
}

#[derive(Default)]
struct Book {
    stats: PerSignal<Stats>,
    last_error: Option<String>,
    /// For each signal, what has been seen in the outage that it is in, and whether it was retried.
    outages: PerSignal<Vec<(Symptom, bool)>>,
    last_note: Option<String>,
}

/// One for each pipeline, shared by its threads.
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
    pub fn stats(&self, signal: Signal) -> Stats {
        let book = self.book.lock();
        Stats { last_error: book.last_error.clone(), ..book.stats[signal] }
    }

    /// Items have entered the pipeline.
    pub fn accept(&self, signal: Signal, items: u64) {
        self.book.lock().stats[signal].queued += items;
    }

    /// Items have left the pipeline.
    pub fn settle(&self, signal: Signal, exported: u64, dropped: u64) {
        let stats = &mut self.book.lock().stats[signal];
        stats.queued = stats.queued.saturating_sub(exported + dropped);
        stats.exported += exported;
        stats.dropped += dropped;
    }

    /// Export is failing. In one outage of one signal, each symptom is logged once.
    pub fn fail(&self, signal: Signal, endpoint: &str, fault: &Fault, advice: &str, is_retried: bool) {
        let name = signal.names().signal;
        let message = format!("Cannot export {name} to {endpoint}: {}", fault.cause);
        let mut book = self.book.lock();
        let is_news = !book.outages[signal].contains(&(fault.symptom, is_retried));
        book.outages[signal].extend(is_news.then_some((fault.symptom, is_retried)));
        book.last_error = Some(message.clone());
        drop(book);
        let consequence = match signal {
            _ if is_retried => "It is tried again",
            Signal::Traces => "tracing.stats() counts what is dropped",
            Signal::Metrics => "That export is lost",
            Signal::Logs => "tracing.stats(\"logs\") counts what is dropped",
        };
        if is_news && self.level >= Level::Warnings {
            log::report(name, || {
                vec![[message, ". ".to_owned(), format!("{advice} {consequence}.").trim_start().to_owned()].concat()]
            });
        }
    }

    /// Something was lost or remarked on, without export failing. The same message is logged once.
    pub fn note(&self, message: &str) {
        let mut book = self.book.lock();
        book.last_error = Some(message.to_owned());
        let is_news = book.last_note.replace(message.to_owned()).as_deref() != Some(message);
        drop(book);
        if is_news && self.level >= Level::Warnings {
            log::report("export notes", || vec![message.to_owned()]);
        }
    }

    /// A request was accepted, which ends an outage.
    pub fn succeed(&self, signal: Signal, endpoint: &str, bytes: usize) {
        self.book.lock().outages[signal].clear();
        if self.level >= Level::Debug {
            log::warn(&format!("Exported {bytes} bytes to {endpoint}"));
        }
    }
}
