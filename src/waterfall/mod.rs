//! Traces and log records drawn in a terminal, for the console exporter and `tracehook tail`.
//!
//! A span becomes a [`row`] and a log record a [`remark`]. The [`assembler`] holds them until their trace has arrived, and the
//! [`view`] decides whether that is shown, and whether as a tree or as JSON. Nothing here writes: the caller prints the text.

pub mod assembler;
mod draw;
mod excerpt;
mod json;
mod line;
mod notes;
pub mod received;
pub mod remark;
pub mod row;
#[cfg(test)]
mod tests;
mod tree;
pub mod view;
mod whole;
