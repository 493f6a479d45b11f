//! Getting any signal to a collector: a bounded queue, retries, and an account of every item.

pub mod advice;
pub mod connector;
pub mod console;
pub mod destination;
pub mod grpc;
pub mod lane;
pub mod ledger;
pub mod outbox;
pub mod outcome;
pub mod pace;
pub mod queue;
pub mod transport;
pub mod trial;
pub mod trust;
