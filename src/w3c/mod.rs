//! The W3C context headers that are lists, and so may be merged or cut. `traceparent` is read for every request, by TypeScript.

pub mod baggage;
pub mod tracestate;

/// The trace flag of a span that is exported.
pub const SAMPLED: u32 = 1;
