//! The native half of tracehook: validation, policy, and all that happens to a span after it ends.
//!
//! Only `bindings` knows N-API. Everything else is plain Rust that `cargo test` covers.

pub mod export;
pub mod forwarding;
pub mod headers;
pub mod hosts;
pub mod instruments;
pub mod limits;
pub mod log;
pub mod merging;
pub mod otlp;
pub mod redaction;
pub mod spelling;
pub mod tracing;
pub mod trailers;
pub mod w3c;
pub mod waterfall;

#[cfg(not(any(test, fuzzing)))]
mod bindings;

#[cfg(test)]
mod seeded;

#[cfg(test)]
#[path = "../bench/encoding.rs"]
mod encoding_bench;
