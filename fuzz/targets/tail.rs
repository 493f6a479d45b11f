//! What `tracehook tail` receives, and what a collector answers.
#![no_main]

use tracehook::otlp::{Protocol, answer};
use tracehook::waterfall::received;
use tracehook::waterfall::view::{Form, View};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for protocol in [Protocol::Protobuf, Protocol::Json] {
        let rows = received::rows(protocol, bytes, true).unwrap_or_default();
        let remarks = received::remarks(protocol, bytes, true).unwrap_or_default();
        for form in [Form::Outline, Form::Details, Form::Json] {
            let view = View { form, columns: Some(1 + bytes.len() % 160), ..View::default() };
            let drawing = view.show(&rows, &remarks) + &view.show(&[], &remarks);
            assert!(drawing.chars().all(|c| c == '\n' || !c.is_control()));
        }
        answer::partial_success(protocol, bytes);
    }
    answer::refusal(bytes);
    answer::retry_delay(bytes);
});
