//! The application's log records. tracehook's own messages are in [`crate::log`].
//!
//! [`record`] reads an [`entry`] from a batch. One that was captured from a logger comes with the line that the logger wrote,
//! which [`written`] takes apart here so that the application's thread need not.

pub mod entry;
mod error_fields;
pub mod record;
pub mod severity;
pub mod written;
