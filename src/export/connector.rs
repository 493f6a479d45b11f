//! Opens connections: directly, to a proxy or through one, and with or without TLS.

use std::error::Error;
use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::Uri;
use hyper::rt::{Read, ReadBufCursor, Write};
use hyper_util::client::legacy::connect::proxy::Tunnel;
use hyper_util::client::legacy::connect::{Connected, Connection, HttpConnector};
use hyper_util::rt::TokioIo;
use once_cell::sync::OnceCell;
use rustls::ClientConfig;
use rustls::pki_types::ServerName;
use tokio_rustls::TlsConnector;
use tower_service::Service;

use super::destination::{Destination, basic_authorization, host, origin};

/// For each of the connection and its handshakes. It allows for one lost packet or two.
const LONGEST_CONNECT: Duration = Duration::from_secs(4);
/// Shorter than the time after which load balancers commonly forget a quiet connection.
const KEEP_ALIVE: Duration = Duration::from_secs(30);

type Failure = Box<dyn Error + Send + Sync>;

/// A connection could not be made in its time.
#[derive(Debug, thiserror::Error)]
#[error("no connection within {} ms", .0.as_millis())]
pub struct Slow(Duration);

/// A proxy did not open a tunnel.
#[derive(Debug, thiserror::Error)]
#[error("the proxy failed")]
pub struct NoTunnel(#[source] Failure);

/// Connects to one destination. Its clones share one TLS configuration.
#[derive(Clone)]
pub struct Connector {
    to: Arc<Destination>,
    tls: Arc<OnceCell<ClientConfig>>,
    /// It is asked for the proxy itself.
    is_first_hop: bool,
}

impl Connector {
    /// It has built nothing yet.
    pub fn new(to: Arc<Destination>) -> Self {
        Self { to, tls: Arc::default(), is_first_hop: false }
    }

    fn patience(&self) -> Duration {
        LONGEST_CONNECT.min(self.to.timeout / 2)
    }

    async fn open(self, url: Uri) -> Result<Stream, Failure> {
        let Some(proxy) = self.to.proxies.for_url(&url).filter(|_| !self.is_first_hop) else {
            // The time does not include looking up the name, which a slow resolver would then always fail.
            let mut plain = HttpConnector::new();
            plain.enforce_http(false);
            plain.set_nodelay(true);
            plain.set_keepalive(Some(KEEP_ALIVE));
            plain.set_connect_timeout(Some(self.patience()));
            return self.secure(Stream::new(plain.call(url.clone()).await?), &url).await;
        };
        let (mut first_hop, address) = (Self { is_first_hop: true, ..self.clone() }, origin(proxy).parse()?);
        if url.scheme_str() == Some("http") && !self.to.is_grpc {
            return Ok(Stream { is_to_proxy: true, ..first_hop.call(address).await? });
        }
        let mut tunnel = Tunnel::new(address, first_hop);
        if let Some(credentials) = basic_authorization(proxy) {
            tunnel = tunnel.with_auth(credentials);
        }
        // A tunnel takes a URL with no port to mean 443.
        let port = url.port_u16().unwrap_or(crate::hosts::default_port(url.scheme_str().unwrap_or_default()));
        let target = format!("http://{}:{port}", url.host().unwrap_or_default()).parse()?;
        let stream = self.in_time(2, tunnel.call(target)).await?.map_err(|error| NoTunnel(error.into()))?;
        self.secure(stream, &url).await
    }

    async fn secure(&self, stream: Stream, url: &Uri) -> Result<Stream, Failure> {
        if url.scheme_str() != Some("https") {
            return Ok(stream);
        }
        let mut config = self.tls.get_or_try_init(|| self.to.trust.configure())?.clone();
        config.alpn_protocols = vec![if self.to.is_grpc && !self.is_first_hop { "h2" } else { "http/1.1" }.into()];
        let handshake =
            TlsConnector::from(Arc::new(config)).connect(ServerName::try_from(host(url))?, TokioIo::new(stream));
        Ok(Stream::new(TokioIo::new(self.in_time(1, handshake).await??)))
    }

    async fn in_time<T>(&self, steps: u32, work: impl Future<Output = T>) -> io::Result<T> {
        let patience = self.patience() * steps;
        tokio::time::timeout(patience, work).await.map_err(|_| io::Error::new(ErrorKind::TimedOut, Slow(patience)))
    }
}

impl Service<Uri> for Connector {
    type Response = Stream;
    type Error = Failure;
    type Future = Pin<Box<dyn Future<Output = Result<Stream, Failure>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Failure>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, url: Uri) -> Self::Future {
        Box::pin(self.clone().open(url))
    }
}

trait Duplex: Read + Write + Send + Unpin {}
impl<T: Read + Write + Send + Unpin> Duplex for T {}

/// A connection of any of those kinds.
pub struct Stream {
    inner: Box<dyn Duplex>,
    /// Requests on it name their whole URL.
    is_to_proxy: bool,
}

impl Stream {
    fn new(inner: impl Duplex + 'static) -> Self {
        Self { inner: Box::new(inner), is_to_proxy: false }
    }
}

impl Connection for Stream {
    fn connected(&self) -> Connected {
        Connected::new().proxy(self.is_to_proxy)
    }
}

impl Read for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_read(context, buffer)
    }
}

impl Write for Stream {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.inner).poll_write(context, bytes)
    }

    // Without these two, hyper copies each body into a buffer of its own.
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.inner).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.inner.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.inner).poll_shutdown(context)
    }
}
