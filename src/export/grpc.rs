//! One unary call of gRPC: its frame, and what OTLP says its status means.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use hyper::header::{HeaderMap, HeaderValue};
use percent_encoding::percent_decode;

use super::advice::Symptom;
use super::outcome::{Outcome, answer};
use crate::otlp::{Protocol, answer};

/// Each at the place of its number.
const CODES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];
/// A flag for compression, and the length.
const PREFIX: usize = 5;

/// A message with its prefix.
pub fn frame(message: &[u8], is_compressed: bool) -> Vec<u8> {
    [&[u8::from(is_compressed)][..], &(message.len() as u32).to_be_bytes(), message].concat()
}

/// The message in a body, and whether it is compressed.
pub fn unframe(body: &[u8]) -> (&[u8], bool) {
    (body.get(PREFIX..).unwrap_or_default(), body.first() == Some(&1))
}

/// The value of `grpc-timeout`, which may have eight digits.
pub fn timeout(time: Duration) -> Option<HeaderValue> {
    HeaderValue::try_from(format!("{}m", time.as_millis())).ok().filter(|value| value.len() <= 9)
}

/// `fields` are the headers and the trailers together. Nothing if they have no status, as from a server that is not gRPC's.
pub fn read_status(fields: &HeaderMap, message: &[u8]) -> Option<Outcome> {
    let code: Option<usize> = fields.get("grpc-status")?.to_str().ok()?.parse().ok();
    let said =
        fields.get("grpc-message").map(|text| percent_decode(text.as_bytes()).decode_utf8_lossy()).unwrap_or_default();
    let details = fields
        .get("grpc-status-details-bin")
        .and_then(|text| STANDARD_NO_PAD.decode(text.to_str().ok()?.trim_end_matches('=')).ok());
    let retry_after = details.and_then(|status| answer::retry_delay(&status));
    let name = code.and_then(|code| CODES.get(code).copied()).unwrap_or("UNKNOWN");
    // The advice for each is that for its nearest status in HTTP.
    let symptom = match name {
        "UNAUTHENTICATED" | "PERMISSION_DENIED" => Symptom::Status(401),
        "UNIMPLEMENTED" | "NOT_FOUND" => Symptom::Status(404),
        "RESOURCE_EXHAUSTED" if retry_after.is_none() => Symptom::Status(413),
        "INVALID_ARGUMENT" => Symptom::Other,
        _ => Symptom::Status(503),
    };
    let fault = symptom.with(answer(name, &said));
    Some(match name {
        "OK" => Outcome::accepted(Protocol::Protobuf, message),
        "CANCELLED" | "DEADLINE_EXCEEDED" | "ABORTED" | "OUT_OF_RANGE" | "UNAVAILABLE" | "DATA_LOSS" => {
            Outcome::Busy { fault, retry_after }
        }
        "RESOURCE_EXHAUSTED" if retry_after.is_some() => Outcome::Busy { fault, retry_after },
        _ => Outcome::Refused(fault),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_specifications_codes_are_retried() {
        let is_retried = |code: &u16| {
            let fields = HeaderMap::from_iter([("grpc-status".try_into().unwrap(), (*code).into())]);
            matches!(read_status(&fields, &[]), Some(Outcome::Busy { .. }))
        };
        assert_eq!((0..20).filter(is_retried).collect::<Vec<_>>(), [1, 4, 10, 11, 14, 15]);
        assert_eq!(read_status(&HeaderMap::new(), &[]), None);
    }
}
