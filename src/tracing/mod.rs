//! Everything that happens to a span after it ends.
//!
//! ```text
//! JavaScript ─ batch ─▶ pipeline ─▶ processor thread ─▶ export::outbox ─▶ sender threads ─▶ collector
//!                                   batch: read the records
//!                                   conventions: name, status, attributes
//!                                   metrics: histograms
//!                                   otlp: encode
//! ```
//!
//! The processor never touches the network, so a slow collector costs spans and nothing else: metrics stay complete.

pub mod batch;
pub mod conventions;
pub mod ids;
pub mod metrics;
pub mod pipeline;
pub mod processor;
pub mod settings;
pub mod span;
