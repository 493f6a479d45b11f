//! The two HTTP duration histograms, cumulative since the pipeline started.

use std::collections::HashMap;
use std::fmt::Write;

use crate::attributes::Value;
use crate::limits;
use crate::tracing::span::{Span, kind};

/// The upper bound of each bucket but the last, in seconds.
pub const BOUNDS: [f64; 14] = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0];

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

/// The durations, in seconds, of the requests that share some attributes.
#[derive(Debug, Default)]
pub struct Series {
    /// What they share.
    pub attributes: Vec<(&'static str, Value<'static>)>,
    /// How many fell up to each bound, and above the last.
    pub buckets: [u64; BOUNDS.len() + 1],
    /// How many there were.
    pub count: u64,
    /// Their total.
    pub sum: f64,
    /// The shortest.
    pub min: f64,
    /// The longest.
    pub max: f64,
}

impl Series {
    fn add(&mut self, seconds: f64) {
        self.buckets[BOUNDS.partition_point(|&bound| bound < seconds)] += 1;
        self.min = if self.count == 0 { seconds } else { self.min.min(seconds) };
        self.max = self.max.max(seconds);
        self.count += 1;
        self.sum += seconds;
    }
}

/// One metric.
pub struct Histogram {
    /// The conventions' name.
    pub name: &'static str,
    /// And their words for it.
    pub description: &'static str,
    /// In the order in which each first occurred.
    pub series: Vec<Series>,
    keys: &'static [&'static str],
    /// From a series' attribute values, written out, to its place.
    places: HashMap<String, usize>,
    scratch: String,
}

impl Histogram {
    fn new(name: &'static str, description: &'static str, keys: &'static [&'static str]) -> Self {
        Self { name, description, keys, series: Vec::new(), places: HashMap::new(), scratch: String::new() }
    }

    fn record(&mut self, span: &Span) {
        self.scratch.clear();
        for key in self.keys {
            match span.attributes.get(key) {
                Some(Value::Text(text)) => self.scratch.push_str(text),
                Some(Value::Int(number)) => _ = write!(self.scratch, "\x01{number}"),
                _ => {}
            }
            self.scratch.push('\0');
        }
        let place = self.places.get(&self.scratch).copied().unwrap_or_else(|| self.open(span));
        self.series[place].add((span.end - span.start) as f64 / 1e9);
    }

    /// The last place is the overflow series, which takes every combination beyond the limit.
    fn open(&mut self, span: &Span) -> usize {
        let place = self.places.len();
        if place < limits::METRIC_SERIES - 1 {
            let owned = |key: &&'static str| match span.attributes.get(key)? {
                Value::Text(text) => Some((*key, Value::Text(text.to_string().into()))),
                Value::Int(number) => Some((*key, Value::Int(*number))),
                _ => None,
            };
            self.places.insert(self.scratch.clone(), place);
            self.series.push(Series { attributes: self.keys.iter().filter_map(owned).collect(), ..Series::default() });
        } else if place == self.series.len() {
            self.series
                .push(Series { attributes: vec![("otel.metric.overflow", Value::Bool(true))], ..Series::default() });
        }
        place
    }
}

/// Both histograms.
pub struct Metrics {
    server: Histogram,
    client: Histogram,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            server: Histogram::new("http.server.request.duration", "Duration of HTTP server requests.", SERVER_KEYS),
            client: Histogram::new("http.client.request.duration", "Duration of HTTP client requests.", CLIENT_KEYS),
        }
    }
}

impl Metrics {
    /// Counts an HTTP span, sampled or not, to which the conventions have been applied.
    pub fn record(&mut self, span: &Span) {
        if span.kind == kind::SERVER { &mut self.server } else { &mut self.client }.record(span);
    }

    /// The histograms that have counted anything.
    pub fn histograms(&self) -> impl Iterator<Item = &Histogram> {
        [&self.server, &self.client].into_iter().filter(|histogram| !histogram.series.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(metrics: &mut Metrics, route: &str, nanoseconds: u64) {
        let mut span = Span { kind: kind::SERVER, end: nanoseconds, ..Span::default() };
        span.attributes.set("http.route", route.into());
        span.attributes.set("url.path", "not a dimension".into());
        metrics.record(&span);
    }

    #[test]
    fn a_bound_belongs_to_the_bucket_below_it() {
        let mut metrics = Metrics::default();
        for nanoseconds in [5_000_000, 5_000_001, 11_000_000_000] {
            record(&mut metrics, "/a", nanoseconds);
        }
        let [series] = &metrics.server.series[..] else { panic!("one series") };
        assert_eq!((series.buckets[0], series.buckets[1], series.buckets[14]), (1, 1, 1));
        assert_eq!((series.count, series.min, series.max), (3, 0.005, 11.0));
        assert_eq!(series.attributes, [("http.route", "/a".into())]);
    }

    #[test]
    fn beyond_the_limit_nothing_is_lost_and_nothing_grows() {
        let mut metrics = Metrics::default();
        for n in (0..3000).chain([0]) {
            record(&mut metrics, &n.to_string(), 1);
        }
        let series = &metrics.server.series;
        assert_eq!((series.len(), series[0].count, series[1999].count), (2000, 2, 1001));
        assert_eq!(series[1999].attributes, [("otel.metric.overflow", Value::Bool(true))]);
    }
}
