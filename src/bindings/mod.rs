//! The N-API surface, typed for TypeScript in `js/native.ts`.
//!
//! Every entry point catches panics, and none holds a lock or a borrow while JavaScript runs.

// `#[napi]` registers these items from a constructor that the compiler does not count as a use.
#![allow(dead_code)]

mod declaration;
mod forwarding;
mod hook_errors;
mod merging;
mod redaction;
mod registry;
mod rules;
mod system;
mod tail;
mod tracing;
mod trailers;
mod values;
