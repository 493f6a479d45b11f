//! Metrics, field by field as `opentelemetry-proto` numbers them.

use super::Protocol;
use super::common::{encode, items_field, request, write_pairs};
use super::encoder::{Encoder, Field};
use crate::attributes::Resource;
use crate::metrics::histogram::{Histogram, Series};
use crate::signal::Signal;

const CUMULATIVE: u32 = 2;

/// A whole request, with the totals from `start` to `now`.
pub fn metrics_request(
    protocol: Protocol,
    resource: &Resource,
    histograms: &[&Histogram],
    start: u64,
    now: u64,
) -> Vec<u8> {
    let mut encoded = Vec::new();
    for histogram in histograms {
        encode!(protocol, &mut encoded, |out| out
            .element(items_field(Signal::Metrics), |out| write_histogram(out, histogram, start, now)));
    }
    request(Signal::Metrics, protocol, resource, &[(String::new(), encoded)])
}

fn write_histogram(out: &mut impl Encoder, histogram: &Histogram, start: u64, now: u64) {
    out.string(Field(1, "name"), histogram.definition.name);
    out.string(Field(2, "description"), histogram.definition.description);
    out.string(Field(3, "unit"), "s");
    out.message(Field(9, "histogram"), |out| {
        out.each(Field(1, "dataPoints"), &histogram.series, |out, series: &Series| {
            out.fixed64(Field(2, "startTimeUnixNano"), start);
            out.fixed64(Field(3, "timeUnixNano"), now);
            out.fixed64(Field(4, "count"), series.count);
            out.double(Field(5, "sum"), series.sum);
            out.fixed64s(Field(6, "bucketCounts"), &series.buckets);
            out.doubles(Field(7, "explicitBounds"), histogram.definition.bounds);
            write_pairs(out, Field(9, "attributes"), &series.attributes);
            out.double(Field(11, "min"), series.min);
            out.double(Field(12, "max"), series.max);
        });
        out.uint32(Field(2, "aggregationTemporality"), CUMULATIVE);
    });
}
