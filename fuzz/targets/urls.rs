//! Hosts, targets and proxy headers, as the conventions read them, and the other rules for header text.
#![no_main]

use tracehook::headers::signature::SignedRequest;
use tracehook::headers::value::{for_injection, is_legal};
use tracehook::redaction::{Redactor, url::Shape};
use tracehook::tracing::conventions::apply;
use tracehook::tracing::record::HttpFacts;
use tracehook::tracing::span::{Span, kind};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.split('\n');
    let [authority, target, forwarded, forwarded_for] = [(); 4].map(|()| lines.next().unwrap_or_default());
    let facts = HttpFacts {
        authority,
        target,
        forwarded,
        forwarded_for,
        forwarded_host: forwarded_for,
        ..HttpFacts::default()
    };
    for kind in [kind::SERVER, kind::CLIENT] {
        let mut span = Span { kind, ..Span::default() };
        apply(&mut span, &facts, &[]);
        span.redact(&Redactor::default());
        let query = span.attributes.text("url.query").unwrap_or_default();
        assert!(query.split('&').all(|pair| !pair.starts_with("sig=") || pair.starts_with("sig=REDACTED")));
    }
    Redactor::default().text(&mut text.into(), || Shape::Prose);
    SignedRequest { authorization: text, signature: text, signature_input: text, target }.covers("a");
    assert!(for_injection("baggage", text).unwrap_or_default().chars().all(is_legal));
});
