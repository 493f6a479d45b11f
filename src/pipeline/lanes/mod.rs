//! Each signal's way from the processor to its exporters.
//!
//! A lane is where a signal's data meets its settings, its encoding and its queue. Since they meet here, none of those
//! modules has to know the next. The console is a lane too, because it draws spans and log records together.

pub mod console;
pub mod logs;
pub mod metrics;
pub mod spans;

use std::time::Instant;

/// One signal's way from the processor to its exporters.
pub trait Lane {
    /// When [`Self::export_due`] next has something to do.
    fn next_deadline(&self) -> Option<Instant>;

    /// Exports what has waited long enough or, when flushing, everything.
    fn export_due(&mut self, now: Instant, is_flushing: bool);
}
