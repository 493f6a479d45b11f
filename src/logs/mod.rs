//! The application's log records, and their way to the console and the collector. tracehook's own messages are in `log`.

pub mod entry;
pub mod lane;
pub mod record;
pub mod severity;
pub mod written;
