//! The measurements of one metric that share their attributes.

use std::sync::Arc;

/// The attributes of a series, sorted by key and ready to be written. Equal ones are the same series.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Labels {
    /// As a field of a data point, in the exporter's protocol.
    pub encoded: Vec<u8>,
    /// For the console, if metrics go there.
    pub text: String,
}

/// One measurement, and the sampled span that it was made in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exemplar {
    /// The measurement.
    pub value: f64,
    /// Nanoseconds since the epoch.
    pub time: u64,
    /// The span's trace.
    pub trace_id: u128,
    /// The span.
    pub span_id: u64,
}

/// What has been counted under one set of attributes.
#[derive(Debug, Default)]
pub struct Series {
    /// What they share.
    pub labels: Arc<Labels>,
    /// Since when it has counted, in nanoseconds since the epoch.
    pub start: u64,
    /// The sum, or else the latest value.
    pub value: f64,
    /// The part of an observed total that earlier deltas have reported.
    pub reported: f64,
    /// It has been measured since the last export.
    pub is_fresh: bool,
    /// A histogram's: how many values there were.
    pub count: u64,
    /// The least of them.
    pub min: f64,
    /// The greatest.
    pub max: f64,
    /// How many fell up to each bound, and above the last.
    pub buckets: Vec<u64>,
    /// The latest of each bucket. Empty until there is one.
    pub exemplars: Vec<Option<Exemplar>>,
}

impl Series {
    /// Counts a histogram's value.
    #[inline(always)]
    pub fn distribute(&mut self, bounds: &[f64], value: f64, exemplar: Option<Exemplar>) {
        let bucket = bounds.partition_point(|&bound| bound < value);
        if self.count == 0 {
            (self.buckets, self.min, self.max) = (vec![0; bounds.len() + 1], value, value);
        }
        self.buckets[bucket] += 1;
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
        self.count += 1;
        self.value += value;
        if exemplar.is_some() {
            if self.exemplars.is_empty() {
                self.exemplars = vec![None; bounds.len() + 1];
            }
            self.exemplars[bucket] = exemplar;
        }
    }

    /// What a sum or a gauge exports. An observed total that has fallen has begun again from nothing.
    pub fn number(&self) -> f64 {
        if self.value >= self.reported { self.value - self.reported } else { self.value }
    }
}
