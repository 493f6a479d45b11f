//! Getting any signal to a collector: a bounded queue, retries, and an account of every item.
//!
//! ```text
//! queue ─ request ─▶ outbox ─ attempt ─▶ transport ─▶ connector ─▶ collector
//! ```
//!
//! Each attempt ends in an [`outcome`], which sets the [`pace`] of the next. The [`ledger`] counts what was exported and what was
//! lost, and its warnings carry [`advice`].

pub mod advice;
pub mod connector;
pub mod destination;
pub mod grpc;
pub mod ledger;
pub mod outbox;
pub mod outcome;
pub mod pace;
pub mod queue;
pub mod transport;
pub mod trial;
pub mod trust;
