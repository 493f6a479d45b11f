//! Reads a collector's answer.

use std::time::Duration;

use prost::Message;
use serde_json::Value as Json;

use super::Protocol;
use super::reading::{integer, messages, text};
use crate::signal::Signal;

messages! {
    Answer { partial_success: Option<PartialSuccess> = (message, optional, tag = "1"), }
    PartialSuccess { rejected: i64 = (int64, tag = "1"), message: String = (string, tag = "2"), }
    Refusal { message: String = (string, tag = "2"), }
    RpcStatus { details: Vec<Detail> = (message, repeated, tag = "3"), }
    Detail { type_url: String = (string, tag = "1"), value: Vec<u8> = (bytes = "vec", tag = "2"), }
    RetryInfo { delay: Option<Delay> = (message, optional, tag = "1"), }
    Delay { seconds: i64 = (int64, tag = "1"), nanoseconds: i32 = (int32, tag = "2"), }
}

/// How many items an accepted export lost, and the collector's message.
pub fn partial_success(protocol: Protocol, body: &[u8]) -> (u64, String) {
    if protocol == Protocol::Protobuf {
        let partial = Answer::decode(body).unwrap_or_default().partial_success.unwrap_or_default();
        return (partial.rejected.max(0) as u64, partial.message);
    }
    let partial = &serde_json::from_slice::<Json>(body).unwrap_or_default()["partialSuccess"];
    (
        Signal::ALL.iter().map(|signal| integer(&partial[signal.names().rejected])).max().unwrap_or_default(),
        text(&partial["errorMessage"]).to_owned(),
    )
}

/// The message in the body of a refused export, or nothing.
pub fn refusal(body: &[u8]) -> String {
    match serde_json::from_slice::<Json>(body) {
        Ok(status) => text(&status["message"]).to_owned(),
        Err(_) => Refusal::decode(body).unwrap_or_default().message,
    }
}

/// The wait that the `RetryInfo` in a gRPC status asks for, if it has one.
pub fn retry_delay(status: &[u8]) -> Option<Duration> {
    let details = RpcStatus::decode(status).ok()?.details;
    let detail = details.iter().find(|detail| detail.type_url.ends_with("/google.rpc.RetryInfo"))?;
    let Delay { seconds, nanoseconds } = RetryInfo::decode(&detail.value[..]).ok()?.delay.unwrap_or_default();
    Some(Duration::new(seconds.max(0) as u64, nanoseconds.clamp(0, 999_999_999) as u32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_a_collectors_answers() {
        assert_eq!(partial_success(Protocol::Protobuf, b"\x0a\x06\x08\x03\x12\x02no"), (3, "no".into()));
        assert_eq!(partial_success(Protocol::Json, br#"{"partialSuccess":{"rejectedSpans":"2"}}"#), (2, String::new()));
        assert_eq!(partial_success(Protocol::Protobuf, b"OK"), (0, String::new()));
        assert_eq!([refusal(b"\x08\x03\x12\x02no"), refusal(br#"{"message":"no"}"#)], ["no", "no"]);
    }
}
