//! Getting any signal to a collector: a bounded queue, retries, and an account of every item.

pub mod advice;
pub mod console;
pub mod lane;
pub mod ledger;
pub mod outbox;
pub mod queue;
mod resolver;
pub mod transport;
pub mod trial;
