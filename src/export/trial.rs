//! The one span that `tracehook doctor` sends, by the same transport as a service's.

use std::error::Error;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::advice::advise;
use super::destination::Destination;
use super::outcome::Outcome;
use super::transport::{Transport, runtime};
use crate::attributes::Resource;
use crate::ids;
use crate::otlp::request::request;
use crate::otlp::traces::append_span;
use crate::signal::Signal;
use crate::tracing::span::{Identity, Span, kind};
use crate::w3c::SAMPLED;

/// How it went.
pub struct Trial {
    /// By which the span can be found in the back end.
    pub trace_id: u128,
    /// The time that the attempt took.
    pub milliseconds: f64,
    /// What went wrong, and what to do about it.
    pub failure: Option<(String, String)>,
}

/// Makes one attempt, and waits for it.
pub fn send(to: &Arc<Destination>, resource: &Resource) -> Result<Trial, Box<dyn Error>> {
    let trace_id = u128::from_str_radix(&ids::random_hex()?, 16).unwrap_or(1);
    let start = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
    let span = Span {
        identity: Identity { trace_id, span_id: getrandom::u64()?.max(1), flags: SAMPLED, ..Identity::default() },
        name: "tracehook doctor".into(),
        kind: kind::INTERNAL,
        start,
        end: start + 1_000_000,
        ..Span::default()
    };
    let mut encoded = Vec::new();
    append_span(to.protocol, &mut encoded, &span);
    let (transport, runtime) = (Transport::new(to), runtime()?);
    let body = transport.pack(request(Signal::Traces, to.protocol, resource, &[(String::new(), encoded)]).into());
    let began = Instant::now();
    let failure = match runtime.block_on(transport.send(body)) {
        Outcome::Accepted { rejected: 0, .. } => None,
        Outcome::Accepted { message, .. } => Some((format!("it rejected the span: {message}"), String::new())),
        Outcome::Busy { fault, .. } | Outcome::Unreachable(fault) | Outcome::Refused(fault) => {
            Some((fault.cause, advise(fault.symptom, Signal::Traces, to)))
        }
    };
    runtime.shutdown_background();
    Ok(Trial { trace_id, milliseconds: began.elapsed().as_secs_f64() * 1e3, failure })
}
