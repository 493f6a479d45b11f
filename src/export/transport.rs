//! One attempt to post a request, and what OTLP says its outcome means.

use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use flate2::Compression;
use flate2::write::GzEncoder;
use ureq::http::{HeaderMap, Response, Uri};
use ureq::tls::{Certificate, ClientCert, RootCerts, TlsConfig};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::DefaultConnector;
use ureq::{Agent, Body, Error, Proxy};

use super::advice::Symptom;
use super::resolver::Remembering;
use crate::limits;
use crate::otlp::{Protocol, decode};

/// Where one signal goes, and how.
pub struct Destination {
    /// The signal's own path included.
    pub url: Uri,
    /// How bodies are encoded.
    pub protocol: Protocol,
    /// Whether they are compressed.
    pub gzip: bool,
    /// For one request, its retries included.
    pub timeout: Duration,
    /// Sent with each request.
    pub headers: HeaderMap,
    /// Trusted instead of the public authorities.
    pub roots: Option<Vec<Certificate<'static>>>,
    /// Trusted beside the public authorities.
    pub extra_roots: Vec<Certificate<'static>>,
    /// For a collector that asks for one.
    pub client_certificate: Option<ClientCert>,
    /// Absent where the connection is direct.
    pub proxy: Option<Proxy>,
}

/// How an attempt ended.
pub enum Outcome {
    /// Never retried, even if part of it was rejected.
    Accepted {
        /// How many items the collector says that it did not keep.
        rejected: u64,
        /// The collector's reason or warning, shortened. Empty if it gave none.
        message: String,
    },
    /// 429, 502, 503 or 504.
    Busy {
        /// It has the status and the collector's message.
        fault: Fault,
        /// The wait that a valid `Retry-After` asks for, not yet capped.
        retry_after: Option<Duration>,
    },
    /// No connection, or one that closed without an answer.
    Unreachable(Fault),
    /// Trying again would not help.
    Refused(Fault),
}

/// Why an attempt failed.
pub struct Fault {
    /// Worded for a warning.
    pub cause: String,
    /// What advice goes by.
    pub symptom: Symptom,
}

impl Symptom {
    fn with(self, cause: impl ToString) -> Fault {
        Fault { cause: cause.to_string(), symptom: self }
    }
}

impl Destination {
    /// The endpoint without its credentials and query, for messages.
    pub fn label(&self) -> String {
        let authority = self.url.authority().and_then(|all| all.as_str().rsplit('@').next()).unwrap_or_default();
        format!("{}://{authority}{}", self.url.scheme_str().unwrap_or_default(), self.url.path())
    }

    /// A client that keeps its connection alive between requests.
    pub fn connect(&self) -> Agent {
        // ring has no post-quantum key exchange, but unlike aws-lc it is small and needs only a C compiler.
        #[allow(deprecated)]
        let provider = rustls::crypto::ring::default_provider();
        let mut tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(provider))
            .client_cert(self.client_certificate.clone());
        if self.url.scheme_str() == Some("https") || self.proxy.is_some() {
            let public = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().map(|der| Certificate::from_der(der));
            let roots = self.roots.clone().unwrap_or_else(|| public.chain(self.extra_roots.iter().cloned()).collect());
            tls = tls.root_certs(RootCerts::new_with_certs(&roots));
        }
        let config = Agent::config_builder()
            .user_agent(concat!("tracehook-otlp-exporter-javascript/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_age(Duration::from_secs(90))
            .proxy(self.proxy.clone())
            .tls_config(tls.build())
            .build();
        Agent::with_parts(config, DefaultConnector::default(), Remembering::<DefaultResolver>::default())
    }

    /// The body as it is sent.
    pub fn compress(&self, body: Vec<u8>) -> Vec<u8> {
        if !self.gzip {
            return body;
        }
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        // Writing to memory cannot fail.
        encoder.write_all(&body).and_then(|()| encoder.finish()).unwrap_or_default()
    }

    /// Posts a body from [`Self::compress`].
    pub fn post(&self, agent: &Agent, body: &[u8], timeout: Duration) -> Outcome {
        let mut request = agent.post(&self.url).config().timeout_global(Some(timeout)).build();
        for (name, value) in
            self.headers.iter().filter(|(name, _)| *name != "content-type" && *name != "content-encoding")
        {
            request = request.header(name, value);
        }
        if self.gzip {
            request = request.header("content-encoding", "gzip");
        }
        match request.content_type(self.protocol.content_type()).send(body) {
            Ok(response) => self.read_answer(response),
            Err(Error::Timeout(_)) => {
                Outcome::Refused(Symptom::Silence.with(format!("no answer within {} ms", self.timeout.as_millis())))
            }
            Err(Error::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                let is_certificate = error.to_string().contains("certificate");
                Outcome::Refused(if is_certificate { Symptom::Certificate } else { Symptom::NotTls }.with(error))
            }
            Err(Error::Io(error)) => Outcome::Unreachable(
                match error.kind() {
                    ErrorKind::ConnectionRefused => Symptom::NoListener,
                    ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => Symptom::NotHttp,
                    _ if error.to_string().contains("lookup") => Symptom::UnknownHost,
                    _ => Symptom::Other,
                }
                .with(error),
            ),
            Err(error @ Error::HostNotFound) => Outcome::Unreachable(Symptom::UnknownHost.with(error)),
            Err(error @ Error::ConnectionFailed) => Outcome::Unreachable(Symptom::NoListener.with(error)),
            Err(error @ Error::ConnectProxyFailed(_)) => Outcome::Unreachable(Symptom::Proxy.with(error)),
            Err(error @ Error::Protocol(_)) => Outcome::Refused(Symptom::NotHttp.with(error)),
            Err(error) => Outcome::Refused(Symptom::Other.with(error)),
        }
    }

    fn read_answer(&self, mut response: Response<Body>) -> Outcome {
        let mut body = Vec::new();
        // The status decides. A body that breaks off only loses its message.
        _ = response.body_mut().as_reader().take(limits::EXPORT_RESPONSE as u64 + 1).read_to_end(&mut body);
        if body.len() > limits::EXPORT_RESPONSE {
            return Outcome::Refused(
                Symptom::Other.with(format!("the answer is over {} bytes", limits::EXPORT_RESPONSE)),
            );
        }
        let status = response.status();
        if status.is_success() && body.trim_ascii_start().starts_with(b"<") {
            return Outcome::Refused(Symptom::WebPage.with("it answered with a web page"));
        }
        if status.is_success() {
            let (rejected, message) = decode::partial_success(self.protocol, &body);
            return Outcome::Accepted { rejected, message: shortened(&message) };
        }
        let cause = format!("it answered {status} {}", shortened(&decode::refusal(&body)));
        let fault = Symptom::Status(status.as_u16()).with(cause.trim_end());
        if !matches!(status.as_u16(), 429 | 502 | 503 | 504) {
            return Outcome::Refused(fault);
        }
        let retry_after =
            response.headers().get("retry-after").and_then(|value| delay(value.to_str().ok()?, SystemTime::now()));
        Outcome::Busy { fault, retry_after }
    }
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
