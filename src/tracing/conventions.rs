//! The stable OpenTelemetry conventions for HTTP spans. What the application set on a span wins over what is derived.

use std::borrow::Cow;

use super::record::HttpFacts;
use super::span::{STATUS_ERROR, STATUS_UNSET, Span, kind};
use crate::attributes::{Attributes, Value, cut};
use crate::hosts::{default_port, split_authority};
use crate::limits;
use crate::redaction::REDACTED;

/// Methods that keep their name unless the settings list others.
pub const KNOWN_METHODS: [&str; 10] =
    ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH", "QUERY"];

/// Gives an HTTP span its attributes, name and status.
pub fn apply<'a>(span: &mut Span<'a>, facts: &HttpFacts<'a>, known_methods: &[String]) {
    let is_server = span.kind == kind::SERVER;
    let is_known = known_methods.iter().any(|method| method == facts.method);
    let mut derived = Derived(Attributes { entries: Vec::with_capacity(16), dropped: span.attributes.dropped });

    derived.text("http.request.method", if is_known { facts.method } else { "_OTHER" });
    if !is_known {
        derived.text("http.request.method_original", facts.method);
    }
    if is_server {
        derived.server(facts);
    } else {
        derived.client(facts);
    }
    derived.number("http.response.status_code", facts.status);
    derived.text("network.protocol.version", facts.version);
    derived.text("network.peer.address", facts.peer_address);
    derived.number("network.peer.port", facts.peer_port);
    if let Some(error_type) = error_type(facts, is_server) {
        derived.0.entries.push(("error.type", Value::Text(error_type)));
        if span.status == STATUS_UNSET {
            span.status = STATUS_ERROR;
        }
    }

    for (key, value) in std::mem::replace(&mut span.attributes, derived.0).entries {
        span.attributes.set(key, value);
    }
    if span.name.is_empty() {
        let method = if is_known { facts.method } else { "HTTP" };
        let route = span.attributes.text("http.route").filter(|_| is_server);
        span.name = route.map_or(method.into(), |route| [method, " ", route].concat().into());
    }
}

/// The `error.type` of an exchange, which has failed exactly if there is one.
pub fn error_type<'a>(facts: &HttpFacts<'a>, is_server: bool) -> Option<Cow<'a, str>> {
    let is_bad_status = facts.status >= if is_server { 500 } else { 400 };
    // A client that cancels has not failed, and nor has a server whose error handler chose a 4xx.
    let is_excused = if is_server {
        facts.failure == "InternalError" && (400..500).contains(&facts.status)
    } else {
        facts.failure == "AbortError"
    };
    match facts.failure {
        _ if facts.failure.is_empty() || is_excused => is_bad_status.then(|| facts.status.to_string().into()),
        "InternalError" if !facts.error_class.is_empty() => Some(facts.error_class.into()),
        failure => Some(failure.into()),
    }
}

/// Attributes under construction. Unknown facts are left out.
struct Derived<'a>(Attributes<'a>);

impl<'a> Derived<'a> {
    fn limited(&mut self, key: &'a str, mut text: Cow<'a, str>, limit: usize) {
        if !text.is_empty() {
            cut(&mut text, limit);
            self.0.entries.push((key, Value::Text(text)));
        }
    }

    #[inline]
    fn text(&mut self, key: &'a str, text: &'a str) {
        match text.len() {
            0 => {}
            1..=limits::HEADER_VALUE => self.0.entries.push((key, text.into())),
            _ => self.limited(key, text.into(), limits::HEADER_VALUE),
        }
    }

    fn number(&mut self, key: &'a str, number: u16) {
        if number != 0 {
            self.0.entries.push((key, Value::Int(number.into())));
        }
    }

    fn address(&mut self, authority: Option<(&'a str, Option<u16>)>, scheme: &str) {
        if let Some((address, port)) = authority {
            self.text("server.address", address);
            self.number("server.port", port.unwrap_or(default_port(scheme)));
        }
    }

    fn server(&mut self, facts: &HttpFacts<'a>) {
        let proxied = |parameter, header| [forwarded(facts.forwarded, parameter), first(header)];
        let is_scheme = |scheme: &&str| ["http", "https"].contains(scheme);
        let scheme = proxied("proto", facts.forwarded_proto).into_iter().find(is_scheme).unwrap_or(facts.scheme);
        let mut hosts = proxied("host", facts.forwarded_host).into_iter().chain([facts.authority]);
        let client = proxied("for", facts.forwarded_for).into_iter().find_map(client_address);

        let (path, query) = split_at(split_at(facts.target, b'#').0, b'?');
        self.text("url.scheme", scheme);
        self.limited("url.path", path.into(), limits::URL);
        self.limited("url.query", query.into(), limits::URL);
        self.text("http.route", facts.route);
        self.address(hosts.find_map(split_authority), scheme);
        self.text("client.address", client.unwrap_or(facts.peer_address));
        self.text("user_agent.original", facts.user_agent);
    }

    fn client(&mut self, facts: &HttpFacts<'a>) {
        let authority = split_authority(facts.authority);
        if authority.is_some() {
            let target = if facts.target.starts_with('/') { facts.target } else { "" };
            let credentials =
                if facts.credentials.is_empty() { String::new() } else { format!("{REDACTED}:{REDACTED}@") };
            let url = [facts.scheme, "://", &credentials, facts.authority, target].concat();
            self.limited("url.full", url.into(), limits::URL);
        }
        self.address(authority, facts.scheme);
    }
}

/// What is before and after the first `mark`. Paths are too short to repay setting up `split_once`'s searcher.
fn split_at(text: &str, mark: u8) -> (&str, &str) {
    text.bytes().position(|byte| byte == mark).map_or((text, ""), |at| (&text[..at], &text[at + 1..]))
}

fn first(list: &str) -> &str {
    if list.is_empty() { list } else { list.split(',').next().unwrap_or_default().trim() }
}

/// A parameter of the first element of a `Forwarded` header (RFC 7239), or nothing.
fn forwarded<'a>(header: &'a str, parameter: &str) -> &'a str {
    if header.is_empty() {
        return header;
    }
    let mut pairs = first(header).split(';').filter_map(|pair| pair.split_once('='));
    pairs
        .find(|(key, _)| key.trim().eq_ignore_ascii_case(parameter))
        .map_or("", |(_, value)| value.trim().trim_matches('"'))
}

fn client_address(node: &str) -> Option<&str> {
    let address = split_authority(node).map(|(address, _)| address);
    address
        .or_else(|| (!node.is_empty() && node.parse::<std::net::Ipv6Addr>().is_ok()).then_some(node))
        .filter(|address| *address != "unknown")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn completed<'a>(kind: u32, facts: &HttpFacts<'a>) -> Span<'a> {
        let mut span = Span { kind, ..Span::default() };
        apply(&mut span, facts, &KNOWN_METHODS.map(String::from));
        span
    }

    fn get() -> HttpFacts<'static> {
        HttpFacts { method: "GET", scheme: "http", authority: "a.test", target: "/a?sig=1#f", ..HttpFacts::default() }
    }

    #[test]
    fn status_and_error_type_depend_on_the_side() {
        let cases = [
            (kind::SERVER, 404, "", None),
            (kind::SERVER, 503, "", Some("503")),
            (kind::SERVER, 500, "InternalError", Some("RangeError")),
            (kind::SERVER, 404, "InternalError", None),
            (kind::SERVER, 0, "AbortError", Some("AbortError")),
            (kind::CLIENT, 404, "", Some("404")),
            (kind::CLIENT, 0, "AbortError", None),
            (kind::CLIENT, 200, "TimeoutError", Some("TimeoutError")),
        ];
        for (kind, status, failure, expected) in cases {
            let span = completed(kind, &HttpFacts { status, failure, error_class: "RangeError", ..get() });
            assert_eq!(
                (span.attributes.text("error.type"), span.status == STATUS_ERROR),
                (expected, expected.is_some())
            );
        }
    }

    #[test]
    fn an_unknown_method_is_other() {
        let span = completed(kind::SERVER, &HttpFacts { method: "get", route: "/a", ..get() });
        assert_eq!((&*span.name, span.attributes.text("http.request.method")), ("HTTP /a", Some("_OTHER")));
        assert_eq!(span.attributes.text("http.request.method_original"), Some("get"));
    }

    #[test]
    fn forwarded_values_come_first_if_they_make_sense() {
        let facts = HttpFacts {
            forwarded: r#"For="[2001:db8::1]:47";proto=https, for=10.0.0.1"#,
            forwarded_host: "shop.test, inner",
            forwarded_for: "192.0.2.1",
            ..get()
        };
        let attributes = completed(kind::SERVER, &facts).attributes;
        let texts = ["client.address", "url.scheme", "server.address"].map(|key| attributes.text(key).unwrap());
        assert_eq!(
            (texts, attributes.get("server.port")),
            (["2001:db8::1", "https", "shop.test"], Some(&Value::Int(443)))
        );
        let junk =
            completed(kind::SERVER, &HttpFacts { forwarded_host: "a b", forwarded_proto: "x", ..get() }).attributes;
        assert_eq!([junk.text("server.address"), junk.text("url.scheme")], [Some("a.test"), Some("http")]);
    }

    #[test]
    fn a_url_shows_that_it_had_credentials() {
        let client = completed(kind::CLIENT, &HttpFacts { credentials: "@", ..get() });
        assert_eq!(client.attributes.text("url.full"), Some("http://REDACTED:REDACTED@a.test/a?sig=1#f"));
        assert_eq!(completed(kind::SERVER, &get()).attributes.text("url.query"), Some("sig=1"));
    }
}
