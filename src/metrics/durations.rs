//! The histograms that the conventions define for operations.

use std::collections::HashMap;
use std::fmt::Write;

use super::instrument::{Instrument, Kind};
use super::series::Exemplar;
use super::stream::{Handle, Manner, Stream};
use crate::attributes::Value;
use crate::limits;
use crate::tracing::span::Span;

/// What makes one of them differ from another.
pub struct Definition {
    name: &'static str,
    description: &'static str,
    /// In seconds.
    bounds: &'static [f64],
    /// The span's attributes that tell its series apart.
    keys: &'static [&'static str],
}

/// The durations of one kind of operation.
pub struct Durations {
    /// Its series.
    pub stream: Stream,
    keys: &'static [&'static str],
    /// By the values of the keys, written out.
    handles: HashMap<String, Handle>,
    scratch: String,
}

impl Durations {
    /// A histogram that has counted nothing.
    pub fn new(&Definition { name, description, bounds, keys }: &Definition, manner: Manner, since: u64) -> Self {
        let instrument = Instrument {
            scope: String::new(),
            name: name.into(),
            description: description.into(),
            unit: "s".into(),
            kind: Kind::Histogram,
            is_whole: false,
            bounds: bounds.into(),
        };
        Self { stream: Stream::new(instrument, manner, since), keys, handles: HashMap::new(), scratch: String::new() }
    }

    /// Counts a span, sampled or not, to which the conventions have been applied.
    pub fn record(&mut self, span: &Span, keeps_exemplar: bool) {
        self.scratch.clear();
        for key in self.keys {
            match span.attributes.get(key) {
                Some(Value::Text(text)) => self.scratch.push_str(text),
                Some(Value::Int(number)) => _ = write!(self.scratch, "\x01{number}"),
                _ => {}
            }
            self.scratch.push('\0');
        }
        let (value, trace_id, span_id) =
            ((span.end - span.start) as f64 / 1e9, span.identity.trace_id, span.identity.span_id);
        let exemplar =
            (keeps_exemplar && span.is_sampled()).then_some(Exemplar { value, time: span.end, trace_id, span_id });
        if let Some(handle) = self.handles.get_mut(&self.scratch) {
            return self.stream.record(handle, value, exemplar);
        }
        let shared = self.keys.iter().filter_map(|key| Some((*key, span.attributes.get(key)?.clone())));
        let shared = shared.filter(|(_, value)| matches!(value, Value::Text(_) | Value::Int(_)));
        let mut handle = self.stream.handle(shared.collect());
        self.stream.record(&mut handle, value, exemplar);
        if self.handles.len() >= limits::METRIC_SLOTS {
            self.handles.clear();
        }
        self.handles.insert(self.scratch.clone(), handle);
    }
}

/// A place in [`DEFINITIONS`].
#[derive(Clone, Copy)]
pub enum Duration {
    /// Of a request that a server handles.
    Server,
    /// Of a request that a client sends.
    Client,
    /// Of a call to a database, a cache or an object store.
    Database,
}

const HTTP_BOUNDS: &[f64] = &[0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0];

const SERVER_KEYS: &[&str] = &[
    "http.request.method",
    "url.scheme",
    "http.route",
    "http.response.status_code",
    "network.protocol.version",
    "error.type",
];
const CLIENT_KEYS: &[&str] = &[
    "http.request.method",
    "server.address",
    "server.port",
    "http.response.status_code",
    "network.protocol.version",
    "error.type",
];

const DATABASE_KEYS: &[&str] = &[
    "db.system.name",
    "db.namespace",
    "db.query.summary",
    "db.operation.name",
    "db.response.status_code",
    "rpc.system",
    "rpc.service",
    "rpc.method",
    "aws.s3.bucket",
    "server.address",
    "server.port",
    "error.type",
];

/// In the order of [`Duration`].
pub static DEFINITIONS: [Definition; 3] = [
    Definition {
        name: "http.server.request.duration",
        description: "Duration of HTTP server requests.",
        bounds: HTTP_BOUNDS,
        keys: SERVER_KEYS,
    },
    Definition {
        name: "http.client.request.duration",
        description: "Duration of HTTP client requests.",
        bounds: HTTP_BOUNDS,
        keys: CLIENT_KEYS,
    },
    Definition {
        name: "db.client.operation.duration",
        description: "Duration of database client operations.",
        bounds: &[0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1.0, 5.0, 10.0],
        keys: DATABASE_KEYS,
    },
];
