//! The native half of tracehook: validation, policy, and all that happens to telemetry once it is written down.
//!
//! Imports point down this table only. A record climbs it: it is read from its batch, completed, encoded and sent, and the
//! pipeline calls each step in turn.
//!
//! | modules | hold |
//! | --- | --- |
//! | `bindings` | all that knows N-API. Everything below is plain Rust that `cargo test` covers |
//! | [`pipeline`] | the thread that takes batches, and a lane for each signal |
//! | [`settings`] | options, variables and the file, read into the types below |
//! | [`export`], [`waterfall`] | the way to a collector, and to a terminal |
//! | [`otlp`] | the encodings |
//! | [`metrics`], [`tracing`], [`logs`], [`databases`] | each signal's records, and their conventions |
//! | [`instruments`], [`forwarding`], [`merging`], [`trailers`] | the policy that TypeScript asks for and applies |
//! | the rest | what those are made of: the batch, attributes, redaction, headers and limits |

pub mod attributes;
pub mod batch;
pub mod databases;
pub mod export;
pub mod field_error;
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
