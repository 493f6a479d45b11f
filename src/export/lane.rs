//! What the processor asks of each signal.

use std::time::Instant;

/// One signal's way from the processor to its exporters.
pub trait Lane {
    /// When [`Self::export_due`] next has something to do.
    fn next_deadline(&self) -> Option<Instant>;

    /// Exports what has waited long enough or, when flushing, everything.
    fn export_due(&mut self, now: Instant, is_flushing: bool);
}
