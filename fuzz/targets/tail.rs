//! What `tracehook tail` receives, and what a collector answers.
#![no_main]

use tracehook::otlp::{Protocol, decode};
use tracehook::waterfall::view::{Form, View};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for protocol in [Protocol::Protobuf, Protocol::Json] {
        let rows = decode::rows(protocol, bytes, true).unwrap_or_default();
        for form in [Form::Outline, Form::Details, Form::Json] {
            let drawing = View { form, columns: Some(1 + bytes.len() % 160), ..View::default() }.show(&rows);
            assert!(drawing.chars().all(|c| c == '\n' || !c.is_control()));
        }
        decode::partial_success(protocol, bytes);
    }
    decode::refusal(bytes);
    decode::retry_delay(bytes);
});
