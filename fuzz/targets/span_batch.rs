//! The batch of each signal's records, through to both encodings. Each byte is a number; the text follows the first 0x80.
#![no_main]

use tracehook::batch::Batch;
use tracehook::databases::conventions::describe;
use tracehook::logs::written::Line;
use tracehook::metrics::durations::{DEFINITIONS, Durations};
use tracehook::metrics::instrument::Temporality;
use tracehook::metrics::stream::{Manner, Stream};
use tracehook::otlp::{
    Protocol,
    logs::append_entry,
    metrics::{label_encoder, metrics_requests},
    request::request,
    traces::append_span,
};
use tracehook::signal::Signal;
use tracehook::tracing::conventions;
use tracehook::tracing::record::{Record, records};
use tracehook::waterfall::received;
use tracehook::{logs, metrics};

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
    for protocol in [Protocol::Protobuf, Protocol::Json] {
        let manner = Manner { encode_labels: label_encoder(protocol), prints: true, temporality: Temporality::Delta };
        spans(&batch, protocol, manner);
        entries(&batch, protocol);
        measurements(&batch, protocol, manner);
    }
});

/// The readers' limit on nesting is lower than the writer's.
fn assert_one<T>(read: Result<Vec<T>, String>) {
    assert!(read.map_or_else(|error| error.contains("recursion"), |items| items.len() == 1));
}

fn spans(batch: &Batch, protocol: Protocol, manner: Manner) {
    let mut statements = Default::default();
    for Record { mut span, http, database } in records(batch) {
        if let Some(facts) = http {
            conventions::apply(&mut span, &facts, &[]);
        } else if let Some(facts) = database {
            (span.name, span.attributes) = describe(&facts, true, &mut statements);
        }
        DEFINITIONS.iter().for_each(|definition| Durations::new(definition, manner, 0).record(&span, true));
        span.attributes.limit(3, 2);
        let mut encoded = Vec::new();
        append_span(protocol, &mut encoded, &span);
        let body = request(Signal::Traces, protocol, &[], &[(span.scope.to_owned(), encoded)]);
        assert_one(received::rows(protocol, &body, true));
    }
}

fn entries(batch: &Batch, protocol: Protocol) {
    for (entry, line) in logs::record::records(batch) {
        let parsed = line.unwrap_or(Line { text: &batch.text, message_key: "m", error_key: "stack" }).parse();
        let (entry, mut encoded) = (parsed.complete(entry, &[]), Vec::new());
        append_entry(protocol, &mut encoded, &entry);
        let body = request(Signal::Logs, protocol, &[], &[(entry.scope.to_string(), encoded)]);
        assert_one(received::remarks(protocol, &body, true));
    }
}

fn measurements(batch: &Batch, protocol: Protocol, manner: Manner) {
    let (mut streams, mut attributes) = (Vec::new(), Vec::new());
    for record in metrics::record::records(batch) {
        match (record, streams.last_mut()) {
            (metrics::record::Record::Instrument(_, instrument), _) => streams.push(Stream::new(instrument, manner, 0)),
            (metrics::record::Record::Attributes(_, given), _) => attributes = given.entries,
            (metrics::record::Record::Measurement(_, value, exemplar), Some(stream)) => {
                stream.record(&mut stream.handle(attributes.clone()), value, exemplar);
            }
            _ => {}
        }
    }
    for body in metrics_requests(protocol, &[], &streams.iter().collect::<Vec<_>>(), 1) {
        if protocol == Protocol::Json {
            assert!(received::rows(Protocol::Json, &body, false).err().is_none_or(|error| error.contains("recursion")));
        }
    }
}
