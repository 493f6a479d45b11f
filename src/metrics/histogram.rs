//! A histogram of durations, cumulative since the pipeline started.

use std::collections::HashMap;
use std::fmt::Write;

use crate::attributes::Value;
use crate::limits;
use crate::tracing::span::Span;

/// What makes one histogram differ from another.
pub struct Definition {
    /// The conventions' name.
    pub name: &'static str,
    /// And their words for it.
    pub description: &'static str,
    /// The upper bound of each bucket but the last, in seconds.
    pub bounds: &'static [f64],
    /// The span's attributes that tell its series apart.
    pub keys: &'static [&'static str],
}

/// The durations, in seconds, of the requests that share some attributes.
#[derive(Debug, Default)]
pub struct Series {
    /// What they share.
    pub attributes: Vec<(&'static str, Value<'static>)>,
    /// How many fell up to each bound, and above the last.
    pub buckets: Vec<u64>,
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
    fn add(&mut self, bounds: &[f64], seconds: f64) {
        self.buckets.resize(bounds.len() + 1, 0);
        self.buckets[bounds.partition_point(|&bound| bound < seconds)] += 1;
        self.min = if self.count == 0 { seconds } else { self.min.min(seconds) };
        self.max = self.max.max(seconds);
        self.count += 1;
        self.sum += seconds;
    }
}

/// One metric.
pub struct Histogram {
    /// What it measures.
    pub definition: &'static Definition,
    /// In the order in which each first occurred.
    pub series: Vec<Series>,
    /// From a series' attribute values, written out, to its place.
    places: HashMap<String, usize>,
    scratch: String,
}

impl Histogram {
    /// A histogram that has counted nothing.
    pub fn new(definition: &'static Definition) -> Self {
        Self { definition, series: Vec::new(), places: HashMap::new(), scratch: String::new() }
    }

    /// Counts a span, sampled or not, to which the conventions have been applied.
    pub fn record(&mut self, span: &Span) {
        self.scratch.clear();
        for key in self.definition.keys {
            match span.attributes.get(key) {
                Some(Value::Text(text)) => self.scratch.push_str(text),
                Some(Value::Int(number)) => _ = write!(self.scratch, "\x01{number}"),
                _ => {}
            }
            self.scratch.push('\0');
        }
        let place = self.places.get(&self.scratch).copied().unwrap_or_else(|| self.open(span));
        self.series[place].add(self.definition.bounds, (span.end - span.start) as f64 / 1e9);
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
            self.series.push(Series {
                attributes: self.definition.keys.iter().filter_map(owned).collect(),
                ..Series::default()
            });
        } else if place == self.series.len() {
            self.series
                .push(Series { attributes: vec![("otel.metric.overflow", Value::Bool(true))], ..Series::default() });
        }
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metrics::durations::DEFINITIONS;

    fn record(metrics: &mut Histogram, route: &str, nanoseconds: u64) {
        let mut span = Span { end: nanoseconds, ..Span::default() };
        span.attributes.set("http.route", route.into());
        span.attributes.set("url.path", "not a dimension".into());
        metrics.record(&span);
    }

    #[test]
    fn a_bound_belongs_to_the_bucket_below_it() {
        let mut metrics = Histogram::new(&DEFINITIONS[0]);
        for nanoseconds in [5_000_000, 5_000_001, 11_000_000_000] {
            record(&mut metrics, "/a", nanoseconds);
        }
        let [series] = &metrics.series[..] else { panic!("one series") };
        assert_eq!((series.buckets[0], series.buckets[1], series.buckets[14]), (1, 1, 1));
        assert_eq!((series.count, series.min, series.max), (3, 0.005, 11.0));
        assert_eq!(series.attributes, [("http.route", "/a".into())]);
    }

    #[test]
    fn beyond_the_limit_nothing_is_lost_and_nothing_grows() {
        let mut metrics = Histogram::new(&DEFINITIONS[0]);
        for n in (0..3000).chain([0]) {
            record(&mut metrics, &n.to_string(), 1);
        }
        let series = &metrics.series;
        assert_eq!((series.len(), series[0].count, series[1999].count), (2000, 2, 1001));
        assert_eq!(series[1999].attributes, [("otel.metric.overflow", Value::Bool(true))]);
    }
}
