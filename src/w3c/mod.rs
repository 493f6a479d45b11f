//! The W3C context headers.

pub mod tracestate;
