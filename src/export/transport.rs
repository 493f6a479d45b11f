//! One attempt to send a request, by HTTP/1.1 or by gRPC.
//!
//! Both are a POST on the same client: gRPC adds a frame and a few headers, and has its status in the trailers. Nothing is
//! retried here. Credentials go only to the origin that they were given for.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use http_body_util::{BodyExt, Full};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::{Method, Request, Response, StatusCode, Uri};
use hyper_util::client::legacy::Client;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use parking_lot::Mutex;
use tokio::runtime::{Builder, Runtime};

use super::advice::Symptom;
use super::connector::Connector;
use super::destination::{Destination, basic_authorization, origin};
use super::grpc;
use super::outcome::Outcome;
use crate::limits;

const USER_AGENT: &str = concat!("tracehook-otlp-exporter-javascript/", env!("CARGO_PKG_VERSION"));
const MOST_REDIRECTS: usize = 5;
const LONGEST_IDLE: Duration = Duration::from_secs(90);

type Pool = Client<Connector, Full<Bytes>>;

/// What a transport runs on. It has no thread of its own, but for looking up names.
pub fn runtime() -> std::io::Result<Runtime> {
    Builder::new_current_thread().enable_all().thread_name("tracehook-names").build()
}

/// The connections to one destination.
pub struct Transport {
    to: Arc<Destination>,
    connector: Connector,
    pool: Mutex<Option<Pool>>,
}

impl Transport {
    /// It has no connection yet.
    pub fn new(to: &Arc<Destination>) -> Self {
        Self { to: Arc::clone(to), connector: Connector::new(Arc::clone(to)), pool: Mutex::default() }
    }

    /// The body as it is sent.
    pub fn pack(&self, mut body: Bytes) -> Bytes {
        if self.to.gzip {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            // Writing to memory cannot fail.
            body = encoder.write_all(&body).and_then(|()| encoder.finish()).unwrap_or_default().into();
        }
        if self.to.is_grpc { grpc::frame(&body, self.to.gzip).into() } else { body }
    }

    /// Sends a body from [`Self::pack`].
    pub async fn send(&self, body: Bytes) -> Outcome {
        let Ok(outcome) = tokio::time::timeout(self.to.timeout, self.follow(body)).await else {
            // Whatever hung this connection has likely hung the idle ones.
            self.pool.lock().take();
            return Outcome::Unreachable(
                Symptom::Silence.with(format!("no answer within {} ms", self.to.timeout.as_millis())),
            );
        };
        outcome
    }

    /// Only 307 and 308 are followed, since the others would turn the request into a GET.
    async fn follow(&self, body: Bytes) -> Outcome {
        let mut url = self.to.url.clone();
        for _ in 0..=MOST_REDIRECTS {
            let response = match self.pool().request(self.request(&url, body.clone())).await {
                Ok(response) => response,
                Err(error) => return Outcome::broken(&error),
            };
            let is_moved = matches!(response.status(), StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
            let location = response.headers().get(header::LOCATION).filter(|_| is_moved && !self.to.is_grpc);
            match location.and_then(|location| resolve(&url, location.to_str().ok()?)) {
                Some(next) => url = next,
                None => return self.read(response).await,
            }
            // A connection is kept only if its answer has been read.
            _ = collect(response.into_body(), &mut HeaderMap::new()).await;
        }
        Outcome::Refused(Symptom::Status(308).with("it redirects without end"))
    }

    fn pool(&self) -> Pool {
        let build = || {
            let mut builder = Client::builder(TokioExecutor::new());
            builder.pool_timer(TokioTimer::new()).pool_idle_timeout(LONGEST_IDLE).http2_only(self.to.is_grpc);
            builder.build(self.connector.clone())
        };
        self.pool.lock().get_or_insert_with(build).clone()
    }

    fn request(&self, url: &Uri, body: Bytes) -> Request<Full<Bytes>> {
        let (to, text) = (&*self.to, HeaderValue::from_static);
        let mut headers = HeaderMap::new();
        headers.insert(header::USER_AGENT, text(USER_AGENT));
        if origin(url).eq_ignore_ascii_case(&origin(&to.url)) {
            headers.extend(basic_authorization(&to.url).map(|value| (header::AUTHORIZATION, value)));
            headers.extend(to.headers.clone());
        }
        headers.remove(header::CONTENT_ENCODING);
        let compression = if to.is_grpc { "grpc-encoding" } else { "content-encoding" };
        if to.gzip {
            headers.insert(compression, text("gzip"));
        }
        if to.is_grpc {
            headers.insert(header::CONTENT_TYPE, text("application/grpc"));
            headers.insert(header::TE, text("trailers"));
            headers.insert("grpc-accept-encoding", text("gzip"));
            grpc::timeout(to.timeout).map(|value| headers.insert("grpc-timeout", value));
        } else {
            headers.insert(header::CONTENT_TYPE, text(to.protocol.content_type()));
            // A tunnel has had the proxy's credentials already, and what goes through it reaches the collector.
            let proxy = to.proxies.for_url(url).filter(|_| url.scheme_str() == Some("http"));
            proxy.and_then(basic_authorization).map(|value| headers.insert(header::PROXY_AUTHORIZATION, value));
        }
        let mut request = Request::new(Full::new(body));
        let without_credentials = format!("{}{}", origin(url), url.path_and_query().map_or("/", |rest| rest.as_str()));
        *request.uri_mut() = without_credentials.parse().unwrap_or_default();
        (*request.method_mut(), *request.headers_mut()) = (Method::POST, headers);
        request
    }

    async fn read(&self, response: Response<Incoming>) -> Outcome {
        let (head, body) = response.into_parts();
        let mut fields = head.headers;
        let (sent, error) = collect(body, &mut fields).await;
        let is_gzip = fields.get(header::CONTENT_ENCODING).is_some_and(|coding| coding == "gzip");
        let is_grpc = self.to.is_grpc
            && fields.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"));
        let (body, is_compressed) = if is_grpc { grpc::unframe(&sent) } else { (&sent[..], is_gzip) };
        let mut expanded = Vec::new();
        if is_compressed {
            _ = GzDecoder::new(body).take(limits::EXPORT_RESPONSE as u64 + 1).read_to_end(&mut expanded);
        }
        if sent.len().max(expanded.len()) > limits::EXPORT_RESPONSE {
            return Outcome::Refused(
                Symptom::Other.with(format!("the answer is over {} bytes", limits::EXPORT_RESPONSE)),
            );
        }
        let body = if is_compressed { &expanded } else { body };
        // In HTTP the status decides, and a body that breaks off only loses its message. In gRPC the status comes last.
        match grpc::read_status(&fields, body).filter(|_| self.to.is_grpc) {
            Some(outcome) => outcome,
            None if !self.to.is_grpc || !head.status.is_success() => {
                Outcome::answered(self.to.protocol, head.status, &fields, body)
            }
            None => error.map_or_else(
                || Outcome::Refused(Symptom::NotHttp.with("it answered with no gRPC status")),
                |error| Outcome::broken(&error),
            ),
        }
    }
}

/// As much of a body as may be read, and why it broke off. Its trailers join `fields`.
async fn collect(mut body: Incoming, fields: &mut HeaderMap) -> (Vec<u8>, Option<hyper::Error>) {
    let mut bytes = Vec::new();
    while bytes.len() <= limits::EXPORT_RESPONSE {
        match body.frame().await.map(|frame| frame.map(|frame| frame.into_data())) {
            Some(Ok(Ok(data))) => bytes.extend_from_slice(&data),
            Some(Ok(Err(other))) => fields.extend(other.into_trailers().unwrap_or_default()),
            Some(Err(error)) => return (bytes, Some(error)),
            None => break,
        }
    }
    (bytes, None)
}

/// Where a redirect leads. Nowhere if that would give up TLS.
fn resolve(from: &Uri, location: &str) -> Option<Uri> {
    let scheme = from.scheme_str()?;
    let location = location.split('#').next()?;
    let whole = match location.split_once("://").filter(|(start, _)| !start.contains(['/', '?'])) {
        Some(_) => location.to_owned(),
        None if location.starts_with("//") => format!("{scheme}:{location}"),
        None if location.starts_with('/') => origin(from) + location,
        None => format!("{}{}/{location}", origin(from), from.path().rsplit_once('/')?.0),
    };
    whole
        .parse::<Uri>()
        .ok()
        .filter(|to| to.scheme_str() == Some("https") || (to.scheme_str() == Some("http") && scheme == "http"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_may_be_relative_but_may_not_give_up_tls() {
        let from = Uri::from_static("https://ann:secret@a.test/v1/traces");
        let resolved = ["/x?to=http://b", "y#z", "//b.test/x", "http://a.test/x", "ftp://a.test/"]
            .map(|to| resolve(&from, to).map(|url| url.to_string()));
        let expected =
            [Some("https://a.test/x?to=http://b"), Some("https://a.test/v1/y"), Some("https://b.test/x"), None, None];
        assert_eq!(resolved.each_ref().map(Option::as_deref), expected);
    }
}
