//! Getting encoded requests to a collector: a bounded queue, retries, and an account of every span.

pub mod console;
pub mod ledger;
pub mod outbox;
mod resolver;
pub mod transport;
