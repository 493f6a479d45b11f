//! The W3C context headers.

pub mod baggage;
pub mod tracestate;
