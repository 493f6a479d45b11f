//! Spans, from the record that JavaScript wrote to what may be exported.
//!
//! [`record`] reads a [`span`] and the bare facts of its operation. [`conventions`] derives an HTTP span's name, attributes and
//! status from those facts, which spares the request's thread that work; [`crate::databases`] does the same for a query.

pub mod conventions;
pub mod record;
pub mod span;
