//! Every size and count limit. TypeScript receives the ones it applies from `bindings::rules`.

/// Names in one capture list.
pub const CAPTURE_NAMES_PER_LIST: usize = 50;
/// Names in one inject list.
pub const INJECT_NAMES_PER_LIST: usize = 20;
/// Inject names of all the instruments of one kind, both directions together.
pub const INJECT_NAMES_PER_KIND: usize = 100;
/// Attached instruments above which attaching logs a warning.
pub const INSTRUMENTS_BEFORE_WARNING: usize = 100;
/// Bytes in a header value, captured or injected.
pub const HEADER_VALUE: usize = 8 * 1024;
/// Length of a URL attribute.
pub const URL: usize = 64 * 1024;
/// Length of `error.message`.
pub const ERROR_MESSAGE: usize = 4 * 1024;
/// Length of `error.stack_trace`.
pub const STACK_TRACE: usize = 16 * 1024;
/// Operations of one kind that a library has started and not yet ended.
pub const OPEN_REPORTED_OPERATIONS: usize = 100_000;
/// How deeply hooks may report operations from inside other hooks.
pub const HOOK_DEPTH: usize = 16;
