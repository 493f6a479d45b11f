//! Metrics: the totals, and their way to the console and the collector.

pub mod durations;
pub mod histogram;
pub mod lane;
