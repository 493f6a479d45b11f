//! The series of one metric, within the cardinality limit, from one export to the next.

use std::collections::HashMap;
use std::sync::Arc;

use super::instrument::{Instrument, Kind, Temporality};
use super::series::{Exemplar, Labels, Series};
use crate::attributes::Value;
use crate::limits;
use crate::log::printable;

/// Writes the attributes of a data point in the collector's protocol. A series does that once, and not at each export.
pub type LabelEncoder = fn(Kind, &[(&str, Value)]) -> Vec<u8>;

/// How every metric of a pipeline is exported.
#[derive(Clone, Copy)]
pub struct Manner {
    /// For the collector.
    pub encode_labels: LabelEncoder,
    /// They go to the console.
    pub prints: bool,
    /// See [`Temporality`].
    pub temporality: Temporality,
}

/// A set of attributes that remembers its series, so that measuring it again needs no search.
#[derive(Default)]
pub struct Handle {
    labels: Arc<Labels>,
    place: usize,
    /// The stream's `layout` for which `place` holds.
    layout: u64,
    is_overflow: bool,
}

/// One metric and its series.
pub struct Stream {
    /// What it measures.
    pub instrument: Instrument,
    /// Each export holds only what is new.
    pub is_delta: bool,
    manner: Manner,
    /// In the order in which each first occurred.
    series: Vec<Series>,
    places: HashMap<Arc<Labels>, usize>,
    /// Changes whenever a series loses its place.
    layout: u64,
    /// When it was last exported, or else when it began.
    since: u64,
}

impl Stream {
    /// A stream that has counted nothing, from `since` on.
    pub fn new(instrument: Instrument, manner: Manner, since: u64) -> Self {
        let is_delta = manner.temporality.is_delta_for(instrument.kind);
        Self { instrument, is_delta, manner, series: Vec::new(), places: HashMap::new(), layout: 1, since }
    }

    /// The handle for attributes that are already redacted, in any order.
    pub fn handle(&self, mut attributes: Vec<(&str, Value)>) -> Handle {
        attributes.sort_by_key(|(key, _)| *key);
        let encoded = (self.manner.encode_labels)(self.instrument.kind, &attributes);
        let text = if self.manner.prints { printed(&attributes) } else { String::new() };
        Handle { labels: Arc::new(Labels { encoded, text }), ..Handle::default() }
    }

    /// Counts a finite value. Only a histogram keeps the exemplar.
    #[inline(always)]
    pub fn record(&mut self, handle: &mut Handle, value: f64, exemplar: Option<Exemplar>) {
        if handle.layout != self.layout {
            self.locate(handle);
        }
        let series = &mut self.series[handle.place];
        match self.instrument.kind {
            Kind::Histogram => series.distribute(&self.instrument.bounds, value, exemplar),
            Kind::Counter | Kind::UpDownCounter => series.value += value,
            Kind::ObservableCounter | Kind::ObservableUpDownCounter if handle.is_overflow && series.is_fresh => {
                series.value += value;
            }
            _ => series.value = value,
        }
        series.is_fresh = true;
    }

    /// The last place is kept for the overflow series, which takes every combination beyond the limit.
    #[cold]
    fn locate(&mut self, handle: &mut Handle) {
        handle.layout = self.layout;
        handle.is_overflow =
            self.series.len() >= limits::METRIC_SERIES - 1 && !self.places.contains_key(&handle.labels);
        let labels = if handle.is_overflow {
            self.handle(vec![("otel.metric.overflow", Value::Bool(true))]).labels
        } else {
            Arc::clone(&handle.labels)
        };
        handle.place = *self.places.entry(labels).or_insert_with_key(|labels| {
            self.series.push(Series { labels: Arc::clone(labels), start: self.since, ..Series::default() });
            self.series.len() - 1
        });
    }

    /// What an export holds now. A series that no callback has observed since the last one is left out.
    pub fn points(&self) -> Vec<&Series> {
        self.series.iter().filter(|series| series.is_fresh || !self.instrument.kind.is_observed()).collect()
    }

    /// The points have been exported, with the time `now`.
    pub fn advance(&mut self, now: u64) {
        let (kind, before) = (self.instrument.kind, self.series.len());
        self.since = now;
        // To forget an observed total would be to report all of it again.
        let keeps_totals = self.is_delta && kind == Kind::ObservableCounter;
        if self.is_delta && !keeps_totals {
            self.series.clear();
        } else if kind.is_observed() && !keeps_totals && before >= limits::METRIC_SERIES - 1 {
            self.series.retain(|series| series.is_fresh);
        }
        for series in self.series.iter_mut().filter(|series| series.is_fresh) {
            series.is_fresh = false;
            if keeps_totals {
                (series.reported, series.start) = (series.value, now);
            }
        }
        if self.series.len() != before {
            self.layout += 1;
            self.places = self.series.iter().enumerate().map(|(at, each)| (Arc::clone(&each.labels), at)).collect();
        }
    }
}

/// Each attribute, after a space.
fn printed(attributes: &[(&str, Value)]) -> String {
    attributes.iter().map(|(key, value)| printable(&format!(" {key}={}", value.to_text()))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::otlp::Protocol;
    use crate::otlp::metrics::label_encoder;

    fn stream(kind: Kind, temporality: Temporality) -> Stream {
        let (scope, name, description, unit) = Default::default();
        let instrument = Instrument { scope, name, description, unit, kind, is_whole: false, bounds: vec![5.0, 10.0] };
        Stream::new(instrument, Manner { encode_labels: label_encoder(Protocol::Json), prints: true, temporality }, 0)
    }

    /// Records each value under its key, and exports.
    fn round(stream: &mut Stream, measured: impl IntoIterator<Item = (i64, f64)>) -> Vec<(String, f64)> {
        for (key, value) in measured {
            stream.record(&mut stream.handle(vec![("n", Value::Int(key))]), value, None);
        }
        let points = stream.points().iter().map(|series| (series.labels.text.clone(), series.number())).collect();
        stream.advance(stream.since + 1);
        points
    }

    #[test]
    fn a_bound_belongs_to_the_bucket_below_it() {
        let mut stream = stream(Kind::Histogram, Temporality::Cumulative);
        round(&mut stream, [(0, 5.0), (0, 5.001), (0, 11.0)]);
        let [series] = stream.points()[..] else { panic!("one series") };
        assert_eq!((&series.buckets[..], series.count, series.min, series.max), (&[1, 1, 1][..], 3, 5.0, 11.0));
    }

    #[test]
    fn beyond_the_limit_nothing_is_lost_and_nothing_grows() {
        for kind in [Kind::Counter, Kind::Histogram, Kind::ObservableUpDownCounter] {
            let mut stream = stream(kind, Temporality::Cumulative);
            let points = round(&mut stream, (0..3000).map(|key| (key, 1.0)));
            assert_eq!((points.len(), &points[1999]), (2000, &(" otel.metric.overflow=true".into(), 1001.0)));
        }
    }

    #[test]
    fn a_handle_that_overflowed_gets_a_series_once_a_delta_has_made_room() {
        let mut stream = stream(Kind::Counter, Temporality::Delta);
        let mut late = stream.handle(vec![("late", Value::Bool(true))]);
        (0..2000).for_each(|key| stream.record(&mut stream.handle(vec![("n", Value::Int(key))]), 1.0, None));
        stream.record(&mut late, 1.0, None);
        stream.advance(1);
        stream.record(&mut late, 2.0, None);
        assert_eq!(round(&mut stream, []), [(" late=true".into(), 2.0)]);
    }

    #[test]
    fn an_observed_total_gives_deltas_across_a_gap_and_a_restart() {
        let mut stream = stream(Kind::ObservableCounter, Temporality::Delta);
        let rounds = [Some(5.0), Some(7.0), None, Some(8.0), Some(3.0)];
        let deltas = rounds.map(|total| round(&mut stream, total.map(|total| (0, total))).pop().map(|point| point.1));
        assert_eq!(deltas, [Some(5.0), Some(2.0), None, Some(1.0), Some(3.0)]);
    }

    #[test]
    fn what_is_no_longer_observed_makes_room() {
        let mut stream = stream(Kind::ObservableGauge, Temporality::Cumulative);
        for key in 0..5000 {
            assert!(round(&mut stream, [(key, 1.0)]).len() == 1 && stream.series.len() < limits::METRIC_SERIES);
        }
        assert_eq!(round(&mut stream, [(-1, -4.0)]), [(" n=-1".into(), -4.0)]);
    }
}
