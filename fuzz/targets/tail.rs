//! What `tracehook tail` receives, and what a collector answers.
#![no_main]

use tracehook::otlp::{Protocol, decode};
use tracehook::waterfall::draw::draw;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for protocol in [Protocol::Protobuf, Protocol::Json] {
        let drawing = draw(&decode::rows(protocol, bytes).unwrap_or_default(), false);
        assert!(drawing.chars().all(|c| c == '\n' || !c.is_control()));
        decode::partial_success(protocol, bytes);
    }
    decode::refusal(bytes);
});
