//! The batch of records, through to both encodings. Each byte is a number; the text follows the first 0x80.
#![no_main]

use tracehook::batch::Batch;
use tracehook::databases::conventions::describe;
use tracehook::metrics::{durations::DEFINITIONS, histogram::Histogram};
use tracehook::otlp::{Protocol, common::request, decode, traces::append_span};
use tracehook::signal::Signal;
use tracehook::tracing::conventions;
use tracehook::tracing::record::{Record, records};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (numbers, text) = bytes.split_at(bytes.iter().position(|&byte| byte == 0x80).unwrap_or(bytes.len()));
    let number = |&byte: &u8| match byte {
        125 => f64::NAN,
        126 => f64::INFINITY,
        127 => 1e300,
        _ => f64::from(byte as i8),
    };
    let text = String::from_utf8_lossy(text.get(1..).unwrap_or_default()).into_owned();
    let batch = Batch { numbers: numbers.iter().map(number).collect(), text, ..Batch::default() };
    for Record { mut span, http, database } in records(&batch) {
        if let Some(facts) = http {
            conventions::apply(&mut span, &facts, &[]);
        } else if let Some(facts) = database {
            (span.name, span.attributes) = describe(&facts, true, &mut Default::default());
        }
        DEFINITIONS.iter().for_each(|definition| Histogram::new(definition).record(&span));
        span.attributes.limit(3, 2);
        let encoded = |protocol| {
            let mut spans = Vec::new();
            append_span(protocol, &mut spans, &span);
            request(Signal::Traces, protocol, &[], &[(span.scope.to_owned(), spans)])
        };
        assert_eq!(decode::rows(Protocol::Protobuf, &encoded(Protocol::Protobuf)).map(|rows| rows.len()), Ok(1));
        let json = decode::rows(Protocol::Json, &encoded(Protocol::Json));
        // The reader's limit on nesting is lower than the writer's.
        assert!(json.as_ref().map_or_else(|error| error.contains("recursion"), |rows| rows.len() == 1));
    }
});
