//! `tracestate`, alone and merged. `traceparent` and B3 are read in TypeScript, under property tests.
#![no_main]

use tracehook::merging::{Merger, Mode, Source};
use tracehook::w3c::tracestate::normalize;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut merger = Merger::new(Mode::Merge, true, 2);
    for header in text.split('\n') {
        if let Some(once) = normalize(header) {
            assert!(once.len() <= 8192 && once.bytes().all(|byte| matches!(byte, b' '..=b'~')));
            assert_eq!(normalize(&once).as_ref(), Some(&once));
        }
        merger.add(Vec::new(), Some(Source { ids: header.into(), flags: 1, trace_state: header.into() }), "");
    }
    let merged = merger.trace_state();
    assert_eq!(normalize(&merged).unwrap_or_default(), merged);
});
