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
/// Levels of lists and maps in an attribute's value.
pub const ATTRIBUTE_DEPTH: usize = 64;
/// Items in an attribute's value, at all levels together.
pub const ATTRIBUTE_ITEMS: usize = 10_000;
/// Series of one metric, the overflow series included.
pub const METRIC_SERIES: usize = 2000;
/// Sets of attributes that one metric remembers, so as to find their series at once.
pub const METRIC_SLOTS: usize = 4096;
/// Metrics that the meters of one thread may make.
pub const INSTRUMENTS: usize = 10_000;
/// Bytes of deltas that wait for a collector, beyond which new ones add up where they are.
pub const WAITING_DELTAS: usize = 8 << 20;
/// Characters of one text in a log record.
pub const LOG_TEXT: usize = 64 * 1024;
/// Characters of all the texts of a log record.
pub const LOG_RECORD: usize = 1 << 20;
/// Bytes of one signal's batches that wait to be encoded.
pub const UNPROCESSED_BYTES: usize = 16 << 20;
/// An export request leaves once it is this large, which keeps most under the 4 MB that collectors commonly allow.
pub const EXPORT_REQUEST_TARGET: usize = 2 << 20;
/// Bytes of one encoded item, such as a span. With the target above, a request stays within OTLP's 64 MB.
pub const ITEM_BYTES: usize = 60 << 20;
/// Bytes of a collector's answer, after decompression.
pub const EXPORT_RESPONSE: usize = 4 << 20;
/// Spans and log records that wait for the rest of their trace before all are drawn anyway.
pub const WAITING_TO_BE_DRAWN: usize = 50_000;
/// Names in one list of a forwarding rule.
pub const FORWARD_NAMES_PER_LIST: usize = 50;
/// Bytes of `tracehook.toml`.
pub const CONFIG_FILE: usize = 1 << 20;
/// Distinct headers of a message that is made from others.
pub const MERGED_NAMES: usize = 1024;
/// Bytes of a statement that is read. A longer one gives only its first keyword.
pub const STATEMENT: usize = 1 << 20;
/// Bytes of the remembered statements and their readings.
pub const STATEMENT_CACHE: usize = 4 << 20;
/// Bytes of `db.query.text`.
pub const QUERY_TEXT: usize = 4 * 1024;
/// Characters of `db.query.summary`.
pub const QUERY_SUMMARY: usize = 255;
