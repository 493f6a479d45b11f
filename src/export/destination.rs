//! Where one signal goes, and how.

use std::net::IpAddr;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hyper::Uri;
use hyper::header::{HeaderMap, HeaderValue};
use ipnet::IpNet;
use percent_encoding::percent_decode_str;

use super::trust::Trust;
use crate::hosts::{default_port, split_authority};
use crate::otlp::Protocol;

/// A collector. The URLs and headers may hold credentials, so it has no `Debug`; [`Self::label`] is safe to show.
pub struct Destination {
    /// The signal's own path included, which for gRPC is its method.
    pub url: Uri,
    /// How bodies are encoded.
    pub protocol: Protocol,
    /// Whether they travel by gRPC. They are protobuf then.
    pub is_grpc: bool,
    /// Whether they are compressed.
    pub gzip: bool,
    /// For one attempt.
    pub timeout: Duration,
    /// How many requests may be on their way at once.
    pub concurrency: usize,
    /// Sent with each request to the origin of `url`.
    pub headers: HeaderMap,
    /// For TLS.
    pub trust: Trust,
    /// For this URL, and for any that it redirects to.
    pub proxies: Proxies,
}

impl Destination {
    /// The endpoint without its credentials and query, for messages.
    pub fn label(&self) -> String {
        format!("{}{}", origin(&self.url), if self.is_grpc { "" } else { self.url.path() })
    }
}

/// What the proxy variables say.
#[derive(Clone, Default)]
pub struct Proxies {
    /// For `http://` URLs.
    pub http: Option<Uri>,
    /// For `https://` URLs.
    pub https: Option<Uri>,
    /// The entries of `NO_PROXY`, in lower case.
    pub exempt: Vec<String>,
}

impl Proxies {
    /// The proxy for a URL. One on loopback has none, since the proxy's loopback is not ours.
    pub fn for_url(&self, url: &Uri) -> Option<&Uri> {
        let (scheme, host) = (url.scheme_str()?, host(url));
        let port = url.port_u16().unwrap_or(default_port(scheme));
        let is_direct = is_loopback(url) || self.exempt.iter().any(|entry| exempts(entry, &host, port));
        if scheme == "https" { &self.https } else { &self.http }.as_ref().filter(|_| !is_direct)
    }
}

/// Whether an entry of `NO_PROXY` covers a host: `*`, a range of addresses, or the host or a domain above it with an optional port.
fn exempts(entry: &str, host: &str, port: u16) -> bool {
    if let Ok(range) = entry.parse::<IpNet>() {
        return host.parse::<IpAddr>().is_ok_and(|address| range.contains(&address));
    }
    let domain = entry.trim_start_matches(['*', '.']);
    let (domain, only_port) = split_authority(domain).unwrap_or((domain, None));
    entry == "*"
        || ((host == domain || host.ends_with(&format!(".{domain}"))) && only_port.is_none_or(|only| only == port))
}

/// In lower case, and without brackets.
pub fn host(url: &Uri) -> String {
    url.host().unwrap_or_default().trim_matches(['[', ']']).to_lowercase()
}

/// Whether a URL names this machine.
pub fn is_loopback(url: &Uri) -> bool {
    let host = host(url);
    let name = host.trim_end_matches('.');
    let is_own = |address: IpAddr| address.to_canonical().is_loopback() || address.is_unspecified();
    name == "localhost" || name.ends_with(".localhost") || host.parse().is_ok_and(is_own)
}

/// The scheme, the host and any port.
pub fn origin(url: &Uri) -> String {
    let authority = url.authority().and_then(|all| all.as_str().rsplit('@').next()).unwrap_or_default();
    format!("{}://{authority}", url.scheme_str().unwrap_or_default())
}

/// The user name and password of a URL, as a header's value.
pub fn basic_authorization(url: &Uri) -> Option<HeaderValue> {
    let (written, _) = url.authority()?.as_str().rsplit_once('@')?;
    let mut credentials: Vec<u8> = percent_decode_str(written).collect();
    credentials.extend((!written.contains(':')).then_some(b':'));
    let mut value = HeaderValue::try_from(format!("Basic {}", STANDARD.encode(credentials))).ok()?;
    value.set_sensitive(true);
    Some(value)
}
