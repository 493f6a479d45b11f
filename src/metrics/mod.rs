//! Metrics: the totals, and their way to the console and the collector.

pub mod durations;
pub mod instrument;
pub mod lane;
pub mod record;
pub mod series;
pub mod stream;
mod summary;
