//! The native half of tracehook: validation, policy, and all that happens to telemetry once it is written down.
//!
//! Only `bindings` knows N-API. Everything else is plain Rust that `cargo test` covers.

pub mod attributes;
pub mod batch;
pub mod databases;
pub mod export;
pub mod forwarding;
pub mod headers;
pub mod hosts;
pub mod ids;
pub mod instruments;
pub mod limits;
pub mod log;
pub mod logs;
pub mod merging;
pub mod metrics;
pub mod otlp;
pub mod pipeline;
pub mod redaction;
pub mod settings;
pub mod signal;
pub mod spelling;
pub mod toml_file;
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
