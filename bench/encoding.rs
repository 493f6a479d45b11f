//! Why spans are encoded by hand: the cost beside building `opentelemetry-proto`'s types and encoding those.
//!
//! `cargo test --release -- --ignored --nocapture encoding_bench`

use std::hint::black_box;
use std::time::Instant;

use opentelemetry_proto::tonic::trace::v1::ScopeSpans;
use prost::Message;

use crate::otlp::Protocol;
use crate::otlp::traces::append_span;
use crate::tracing::conventions::{self, KNOWN_METHODS};
use crate::tracing::record::{Record, records, tests::sample};

/// The best of 50 runs, in nanoseconds per call.
fn time(mut encode: impl FnMut(&mut Vec<u8>)) -> f64 {
    let mut buffer = Vec::new();
    let run = |_| {
        let start = Instant::now();
        for _ in 0..10_000 {
            buffer.clear();
            encode(black_box(&mut buffer));
        }
        start.elapsed().as_nanos() as f64 / 1e4
    };
    (0..50).map(run).fold(f64::INFINITY, f64::min)
}

#[test]
#[ignore = "a benchmark"]
fn by_hand_beside_generated_types() {
    let batch = sample();
    let Record { mut span, http, .. } = records(&batch).next().unwrap();
    conventions::apply(&mut span, &http.unwrap(), &KNOWN_METHODS.map(String::from));
    let mut encoded = Vec::new();
    append_span(Protocol::Protobuf, &mut encoded, &span);
    let generated = ScopeSpans::decode(&encoded[..]).unwrap();
    assert_eq!(generated.encoded_len(), encoded.len());

    let by_hand = time(|buffer| append_span(Protocol::Protobuf, buffer, &span));
    // A clone makes the allocations that building the types from borrowed text would.
    let with_types = time(|buffer| generated.clone().encode(buffer).unwrap());
    println!("by hand {by_hand:.0} ns, with generated types {with_types:.0} ns: {:.1} times", with_types / by_hand);
}
