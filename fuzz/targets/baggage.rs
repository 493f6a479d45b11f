//! `baggage`, read and written.
#![no_main]

use tracehook::headers::value::is_legal;
use tracehook::w3c::baggage::{MAX_BYTES, encode, members, merge};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let merged = merge(text.split('\n'));
    assert!(merged.len() <= MAX_BYTES && merged.chars().all(is_legal));
    assert_eq!(merge([merged.as_str()]), merged);
    let written = encode("key", text, text).unwrap();
    assert_eq!(members(&written).next().unwrap().decoded(), text);
});
