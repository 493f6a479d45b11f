//! The N-API surface, typed for TypeScript in `js/runtime/addon.ts`.
//!
//! Every entry point catches panics, and none holds a lock or a borrow while JavaScript runs.

mod baggage;
mod databases;
mod declaration;
mod endings;
mod forwarding;
mod hook_errors;
mod layout;
mod log;
mod merging;
mod pipeline;
mod plan;
mod redaction;
mod registry;
mod rules;
mod settings;
mod system;
mod tail;
mod trailers;
mod values;
