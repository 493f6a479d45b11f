//! The OpenTelemetry protocol's messages.
//!
//! Spans are written straight from the batch's borrowed text into the request's bytes. Building generated message types
//! first costs several times as much (see `bench/encoding.rs`); the tests decode with those types instead.

pub mod answer;
mod attributes;
pub mod decode;
pub mod encoder;
pub mod json;
pub mod logs;
pub mod metrics;
pub mod protobuf;
mod reading;
pub mod request;
pub mod traces;

/// How a request's body is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// `http/protobuf`
    Protobuf,
    /// `http/json`
    Json,
}

impl Protocol {
    /// The media type of its bodies.
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Protobuf => "application/x-protobuf",
            Self::Json => "application/json",
        }
    }
}

/// Runs `$write` with the encoder of a protocol.
macro_rules! encode {
    ($protocol:expr, $buffer:expr, $write:expr) => {
        match $protocol {
            Protocol::Protobuf => $crate::otlp::protobuf::Protobuf::append($buffer, $write),
            Protocol::Json => $crate::otlp::json::Json::append($buffer, $write),
        }
    };
}
use encode;
