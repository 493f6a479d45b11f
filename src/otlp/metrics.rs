//! Metrics, field by field as `opentelemetry-proto` numbers them.

use super::attributes::write_pairs;
use super::encoder::{Encoder, Field, optional};
use super::request::{items_field, request};
use super::{Protocol, encode};
use crate::attributes::{Resource, Value};
use crate::limits;
use crate::metrics::instrument::{Instrument, Kind};
use crate::metrics::series::{Exemplar, Series};
use crate::metrics::stream::{LabelEncoder, Stream};
use crate::signal::Signal;

const POINTS: Field = Field(1, "dataPoints");
const TEMPORALITY: Field = Field(2, "aggregationTemporality");
const DELTA: u32 = 1;
const CUMULATIVE: u32 = 2;

/// What a stream writes the attributes of its series with.
pub fn label_encoder(protocol: Protocol) -> LabelEncoder {
    match protocol {
        Protocol::Protobuf => |kind, attributes| encode_labels(Protocol::Protobuf, kind, attributes),
        Protocol::Json => |kind, attributes| encode_labels(Protocol::Json, kind, attributes),
    }
}

fn encode_labels(protocol: Protocol, kind: Kind, attributes: &[(&str, Value)]) -> Vec<u8> {
    let field = Field(if kind == Kind::Histogram { 9 } else { 7 }, "attributes");
    let mut encoded = Vec::new();
    encode!(protocol, &mut encoded, |out| write_pairs(out, field, attributes));
    encoded
}

/// The requests for all that the streams hold at `now`: none if that is nothing, and several if it is much.
pub fn metrics_requests(protocol: Protocol, resource: &Resource, streams: &[&Stream], now: u64) -> Vec<Vec<u8>> {
    let (mut requests, mut scopes, mut bytes) = (Vec::new(), Vec::<(String, Vec<u8>)>::new(), 0);
    for stream in streams {
        let (points, scope) = (stream.points(), &stream.instrument.scope);
        if points.is_empty() {
            continue;
        }
        let mut metric = Vec::new();
        let field = items_field(Signal::Metrics);
        encode!(protocol, &mut metric, |out| out.element(field, |out| write_metric(out, stream, &points, now)));
        if bytes > 0 && bytes + metric.len() > limits::EXPORT_REQUEST_TARGET {
            requests.push(request(Signal::Metrics, protocol, resource, &std::mem::take(&mut scopes)));
            bytes = 0;
        }
        bytes += metric.len();
        match scopes.iter_mut().find(|(known, _)| known == scope) {
            Some((_, encoded)) => encode!(protocol, encoded, |out| out.elements(&metric)),
            None => scopes.push((scope.clone(), metric)),
        }
    }
    requests.extend((bytes > 0).then(|| request(Signal::Metrics, protocol, resource, &scopes)));
    requests
}

fn write_metric(out: &mut impl Encoder, stream: &Stream, points: &[&Series], now: u64) {
    let Instrument { name, description, unit, kind, .. } = &stream.instrument;
    out.string(Field(1, "name"), name);
    optional(out, Field(2, "description"), description);
    optional(out, Field(3, "unit"), unit);
    let data = match kind {
        Kind::Gauge | Kind::ObservableGauge => Field(5, "gauge"),
        Kind::Histogram => Field(9, "histogram"),
        _ => Field(7, "sum"),
    };
    out.message(data, |out| {
        out.each(POINTS, points, |out, series| write_point(out, &stream.instrument, series, now));
        if !matches!(kind, Kind::Gauge | Kind::ObservableGauge) {
            out.uint32(TEMPORALITY, if stream.is_delta { DELTA } else { CUMULATIVE });
        }
        if matches!(kind, Kind::Counter | Kind::ObservableCounter) {
            out.bool(Field(3, "isMonotonic"), true);
        }
    });
}

fn write_point(out: &mut impl Encoder, instrument: &Instrument, series: &Series, now: u64) {
    out.fixed64(Field(2, "startTimeUnixNano"), series.start);
    out.fixed64(Field(3, "timeUnixNano"), now);
    if !series.labels.encoded.is_empty() {
        out.elements(&series.labels.encoded);
    }
    match instrument.kind {
        Kind::Histogram => write_distribution(out, &instrument.bounds, series),
        _ if instrument.is_whole => out.sfixed64(Field(6, "asInt"), series.number() as i64),
        _ => out.double(Field(4, "asDouble"), series.number()),
    }
}

fn write_distribution(out: &mut impl Encoder, bounds: &[f64], series: &Series) {
    out.fixed64(Field(4, "count"), series.count);
    out.double(Field(5, "sum"), series.value);
    out.fixed64s(Field(6, "bucketCounts"), &series.buckets);
    out.doubles(Field(7, "explicitBounds"), bounds);
    let exemplars: Vec<&Exemplar> = series.exemplars.iter().flatten().collect();
    out.each(Field(8, "exemplars"), &exemplars, |out, exemplar| {
        out.fixed64(Field(2, "timeUnixNano"), exemplar.time);
        out.double(Field(3, "asDouble"), exemplar.value);
        out.id(Field(4, "spanId"), exemplar.span_id.to_be_bytes());
        out.id(Field(5, "traceId"), exemplar.trace_id.to_be_bytes());
    });
    out.double(Field(11, "min"), series.min);
    out.double(Field(12, "max"), series.max);
}

#[cfg(test)]
mod tests {
    use super::*;
    use opentelemetry_proto::tonic::metrics::v1::AggregationTemporality::{Cumulative, Delta};

    #[test]
    fn temporalities_have_the_official_numbers() {
        assert_eq!([DELTA, CUMULATIVE], [Delta as u32, Cumulative as u32]);
    }
}
