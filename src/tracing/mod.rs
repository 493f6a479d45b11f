//! Traces: reading a span's record, completing it by the conventions, and its way to the console and the collector.

pub mod conventions;
pub mod lane;
pub mod record;
pub mod span;
