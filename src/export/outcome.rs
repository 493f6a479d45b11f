//! How an attempt ended, and what OTLP says that means.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::time::{Duration, SystemTime};

use hyper::StatusCode;
use hyper::header::{HeaderMap, RETRY_AFTER};

use super::advice::Symptom;
use super::connector::NoTunnel;
use crate::otlp::{Protocol, answer};

/// What decides whether a request is tried again.
#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// Never retried, even if part of it was rejected.
    Accepted {
        /// How many items the collector says that it did not keep.
        rejected: u64,
        /// The collector's reason or warning, shortened. Empty if it gave none.
        message: String,
    },
    /// An answer that asks for another try.
    Busy {
        /// It has the status and the collector's message.
        fault: Fault,
        /// The wait that the collector asks for, not yet capped.
        retry_after: Option<Duration>,
    },
    /// No connection, or one that closed or hung without an answer.
    Unreachable(Fault),
    /// Trying again would not help.
    Refused(Fault),
}

/// Why an attempt failed.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// Worded for a warning.
    pub cause: String,
    /// What advice goes by.
    pub symptom: Symptom,
}

impl Symptom {
    /// A fault with this symptom.
    pub fn with(self, cause: impl ToString) -> Fault {
        Fault { cause: cause.to_string().trim_end().to_owned(), symptom: self }
    }
}

impl Outcome {
    /// Of a success, whose body may tell of a partial one.
    pub fn accepted(protocol: Protocol, body: &[u8]) -> Self {
        let (rejected, message) = answer::partial_success(protocol, body);
        Self::Accepted { rejected, message: shortened(&message) }
    }

    /// Of an HTTP answer.
    pub fn answered(protocol: Protocol, status: StatusCode, headers: &HeaderMap, body: &[u8]) -> Self {
        if status.is_success() {
            let is_page = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start().starts_with(b"<");
            // In protobuf, a line feed and `<` begin a partial success of 60 bytes.
            let is_partial = body.len() == 62 && body.starts_with(b"\n<");
            if is_page && !is_partial {
                return Self::Refused(Symptom::WebPage.with("it answered with a web page"));
            }
            return Self::accepted(protocol, body);
        }
        let fault = Symptom::Status(status.as_u16()).with(answer(status, &answer::refusal(body)));
        if !matches!(status.as_u16(), 429 | 502 | 503 | 504) {
            return Self::Refused(fault);
        }
        Self::Busy {
            fault,
            retry_after: headers.get(RETRY_AFTER).and_then(|value| delay(value.to_str().ok()?, SystemTime::now())),
        }
    }

    /// Of an error beneath HTTP's answers.
    pub fn broken(error: &(dyn Error + 'static)) -> Self {
        // An I/O error hides the one that it wraps from `source`.
        let chain = std::iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>() {
            Some(outer) => outer.get_ref().map(|inner| inner as &(dyn Error + 'static)),
            None => error.source(),
        });
        let chain: Vec<_> = chain.collect();
        let cause = chain.last().map(ToString::to_string).unwrap_or_default();
        // rustls ends one of its messages with a link to its manual.
        let cause = cause.split(": https://").next().unwrap_or_default();
        if let Some(error) = chain.iter().find_map(|error| error.downcast_ref::<rustls::Error>()) {
            let symptom = match error {
                rustls::Error::InvalidCertificate(_) => Symptom::Certificate,
                rustls::Error::InvalidMessage(_) => Symptom::NotTls,
                rustls::Error::AlertReceived(rustls::AlertDescription::NoApplicationProtocol) => Symptom::NotHttp,
                _ => Symptom::ClientCertificate,
            };
            return Self::Refused(
                symptom.with(cause.replace("Other(OtherError(CaUsedAsEndEntity))", "it is self-signed")),
            );
        }
        if chain.iter().any(|error| error.downcast_ref::<hyper::Error>().is_some_and(hyper::Error::is_parse)) {
            return Self::Refused(Symptom::NotHttp.with(cause));
        }
        let symptom = match chain.iter().find_map(|error| error.downcast_ref::<io::Error>()).map(io::Error::kind) {
            _ if chain.iter().any(|error| error.is::<NoTunnel>()) => Symptom::Proxy,
            _ if chain.iter().any(|error| error.to_string().starts_with("dns error")) => Symptom::UnknownHost,
            Some(ErrorKind::ConnectionRefused | ErrorKind::AddrNotAvailable) => Symptom::NoListener,
            Some(ErrorKind::TimedOut | ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable) => Symptom::Silence,
            _ => Symptom::NotHttp,
        };
        Self::Unreachable(symptom.with(cause))
    }
}

/// The cause for a status, with the collector's message if it gave one.
pub fn answer(status: impl std::fmt::Display, message: &str) -> String {
    format!("it answered {status}{}{}", if message.is_empty() { "" } else { ": " }, shortened(message))
}

fn shortened(message: &str) -> String {
    message.chars().take(200).collect()
}

/// `Retry-After`, in seconds or as a date.
fn delay(value: &str, now: SystemTime) -> Option<Duration> {
    let until = || Some(httpdate::parse_http_date(value).ok()?.duration_since(now).unwrap_or_default());
    value.trim().parse().ok().map(Duration::from_secs).or_else(until)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let now = httpdate::parse_http_date("Sun, 06 Nov 1994 08:49:37 GMT").unwrap();
        let values = ["7", "Sun, 06 Nov 1994 08:49:40 GMT", "Sun, 06 Nov 1994 08:00:00 GMT", "-1", "soon"];
        assert_eq!(
            values.map(|value| delay(value, now).map(|wait| wait.as_secs())),
            [Some(7), Some(3), Some(0), None, None]
        );
    }
}
