//! The native half of tracehook: validation, policy, the instrument registry and hook dispatch.
//!
//! Only `bindings` knows N-API. Everything else is plain Rust that `cargo test` covers.

pub mod headers;
pub mod instruments;
pub mod limits;
pub mod log;
pub mod redaction;
pub mod w3c;

#[cfg(not(test))]
mod bindings;

#[cfg(test)]
mod seeded;
