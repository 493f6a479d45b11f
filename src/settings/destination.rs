//! The `OTEL_EXPORTER_OTLP_*` settings of one signal.

use std::sync::Arc;
use std::time::Duration;

use hyper::Uri;
use hyper::header::{HeaderMap, HeaderName, HeaderValue};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::source::{Place, Source};
use super::text::{Parsed, at_least, boolean, choice, pairs, scalar};
use crate::export::destination::{Destination, Proxies, origin};
use crate::export::trust::{Certificates, SystemStore, Trust};
use crate::headers::name::is_framing;
use crate::hosts::split_authority;
use crate::otlp::Protocol;
use crate::signal::{Names, Signal};

/// Stands in for "no limit", which a timeout of 0 means.
pub const FOR_EVER: Duration = Duration::from_secs(365 * 24 * 3600);

/// A timeout in milliseconds.
pub fn timeout(text: &str) -> Parsed<Duration> {
    at_least(0)(text).map(|ms| if ms == 0 { FOR_EVER } else { Duration::from_millis(ms as u64) })
}

/// Reads each setting from the first place that has it. In each place, the signal's own form comes before the general one.
struct Lookup<'a> {
    source: &'a Source<'a>,
    name: &'static str,
}

impl Lookup<'_> {
    fn get<T>(&self, option: &str, suffix: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        self.get_either(option, suffix, &parse, &parse)
    }

    fn get_either<T>(
        &self,
        option: &str,
        suffix: &str,
        own: impl Fn(&str) -> Parsed<T>,
        general: impl Fn(&str) -> Parsed<T>,
    ) -> Option<T> {
        let [own_variable, general_variable] = self.variables(suffix);
        let path = format!("{}.{option}", self.name);
        self.source.find(
            &path,
            |place| {
                let general = place.parse(option, &general);
                place.parse(&path, &own).or(general)
            },
            || self.source.variable(&own_variable, &own).or_else(|| self.source.variable(&general_variable, &general)),
        )
    }

    fn variables(&self, suffix: &str) -> [String; 2] {
        [format!("OTEL_EXPORTER_OTLP_{}_{suffix}", self.name.to_uppercase()), format!("OTEL_EXPORTER_OTLP_{suffix}")]
    }

    /// The headers of all places add up; for one name, the usual order decides.
    fn headers(&self) -> HeaderMap {
        let Self { source, name } = self;
        let own = format!("{name}.headers");
        let given = |place: Place| {
            let entries = ["headers", &own].into_iter().flat_map(|path| {
                place.entries(path, &own).into_iter().filter_map(move |(name, value)| {
                    let header = scalar(value).and_then(|value| header(name, &value));
                    header.map_err(|problem| place.refuse(path, problem)).ok()
                })
            });
            entries.collect::<Vec<_>>()
        };
        let parse =
            |text: &str| pairs(text)?.iter().map(|(name, value)| header(name, value)).collect::<Parsed<Vec<_>>>();
        let mut all: Vec<_> = source.tables().rev().flat_map(given).collect();
        for variable in self.variables("HEADERS").iter().rev() {
            all.extend(source.variable(variable, parse).inspect(|_| source.credit(&own)).into_iter().flatten());
        }
        all.extend(given(source.code()));
        let mut headers = HeaderMap::new();
        for (name, value) in all {
            headers.insert(name, value);
        }
        headers
    }

    fn identity(&self) -> Option<Arc<(Certificates, PrivateKeyDer<'static>)>> {
        let key = self.get("clientKey", "CLIENT_KEY", |path| {
            PrivateKeyDer::from_pem_slice(&read(path)?).map_err(|_| format!("{path} holds no PEM private key"))
        });
        match (self.get("clientCertificate", "CLIENT_CERTIFICATE", certificates), key) {
            (Some(chain), Some(key)) => return Some(Arc::new((chain, key))),
            (None, None) => {}
            _ => self.source.warn(
                "No client certificate is used: OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY, or their options, are needed together".to_owned(),
            ),
        }
        None
    }

    /// Node's own variables are read only where there may be TLS, since they are set for the application's sake.
    fn trust(&self, may_be_secure: bool) -> Trust {
        let variable = |name| self.source.raw_variable(name);
        let system = (variable("NODE_USE_SYSTEM_CA") == Some("1")).then(|| SystemStore {
            file: variable("SSL_CERT_FILE").map(Into::into),
            folders: variable("SSL_CERT_DIR").into_iter().flat_map(std::env::split_paths).collect(),
        });
        Trust {
            roots: self.get("certificate", "CERTIFICATE", certificates),
            extra_roots: may_be_secure
                .then(|| self.source.variable("NODE_EXTRA_CA_CERTS", certificates))
                .flatten()
                .unwrap_or_default(),
            system,
            identity: self.identity(),
        }
    }

    /// A bad one is spoken of only if it would be used for `url`.
    fn proxies(&self, url: &Uri) -> Proxies {
        let first_set = |names: &[&str]| {
            let mut spellings = names.iter().flat_map(|name| [name.to_lowercase(), name.to_uppercase()]);
            spellings.find_map(|name| Some((self.source.raw_variable(&name)?, name)))
        };
        let exempt =
            first_set(&["no_proxy"]).map_or("", |(text, _)| text).split([',', ' ']).filter(|entry| !entry.is_empty());
        let named = |scheme: &str| first_set(&[&format!("{scheme}_proxy"), "all_proxy"]);
        let [http, https] = ["http", "https"].map(|scheme| proxy(named(scheme)?.0).ok());
        let proxies = Proxies { http, https, exempt: exempt.map(str::to_lowercase).collect() };
        let with_any = Proxies { http: Some(Uri::default()), https: Some(Uri::default()), ..proxies.clone() };
        if let Some((_, name)) = with_any.for_url(url).and_then(|_| named(url.scheme_str()?)) {
            self.source.variable(&name, proxy).inspect(|_| self.source.credit(&format!("{}.proxy", self.name)));
        }
        proxies
    }
}

/// Where and how a signal is sent, and whether anyone chose that endpoint.
pub fn read_destination(source: &Source, signal: Signal, export_timeout: Duration) -> (Destination, bool) {
    let Names { signal: name, method, .. } = signal.names();
    let signal = Lookup { source, name };
    let protocols = [
        ("http/protobuf", (Protocol::Protobuf, false)),
        ("http/json", (Protocol::Json, false)),
        ("grpc", (Protocol::Protobuf, true)),
    ];
    let (protocol, is_grpc) = signal.get("protocol", "PROTOCOL", choice(&protocols)).unwrap_or(protocols[0].1);
    let is_insecure = signal.get("insecure", "INSECURE", boolean).unwrap_or(false);

    // gRPC names a server and no path, and may leave the scheme to `insecure`.
    let own = |text: &str| match text.strip_prefix("dns:///").unwrap_or(text) {
        _ if !is_grpc => endpoint(text),
        text if text.contains("://") => endpoint(&(origin(&endpoint(text)?) + method)),
        text => endpoint(&format!(
            "{}://{}{method}",
            if is_insecure { "http" } else { "https" },
            text.trim_end_matches('/')
        )),
    };
    let under_base = |base: &str| {
        let (path, query) = base.split_at(base.find('?').unwrap_or(base.len()));
        own(base).and_then(|url| {
            if is_grpc { Ok(url) } else { endpoint(&format!("{}/v1/{name}{query}", path.trim_end_matches('/'))) }
        })
    };
    let chosen = signal.get_either("endpoint", "ENDPOINT", own, under_base);
    let is_chosen = chosen.is_some();
    let default = if is_grpc { "http://localhost:4317" } else { "http://localhost:4318" };
    let url = chosen.or_else(|| under_base(default).ok()).unwrap_or_default();
    let proxies = signal.proxies(&url);
    let may_be_secure =
        [Some(&url), proxies.for_url(&url)].into_iter().flatten().any(|url| url.scheme_str() == Some("https"));
    let destination = Destination {
        protocol,
        is_grpc,
        gzip: signal.get("compression", "COMPRESSION", choice(&[("gzip", true), ("none", false)])).unwrap_or(false),
        timeout: signal.get("timeout", "TIMEOUT", timeout).unwrap_or(Duration::from_secs(10)).min(export_timeout),
        concurrency: source.option("maxConcurrentExports", at_least(1)).unwrap_or(8),
        headers: signal.headers(),
        trust: signal.trust(may_be_secure),
        proxies,
        url,
    };
    (destination, is_chosen)
}

fn endpoint(text: &str) -> Parsed<Uri> {
    let has_host =
        |url: &Uri| url.authority().and_then(|all| split_authority(all.as_str().rsplit('@').next()?)).is_some();
    let url =
        text.parse::<Uri>().ok().filter(|url| matches!(url.scheme_str(), Some("http" | "https")) && has_host(url));
    url.ok_or_else(|| match text.split_once("://") {
        None => "it is not an http:// or https:// URL. Begin it with one of those".to_owned(),
        Some(("grpc" | "grpcs", _)) => {
            "it is not an http:// or https:// URL. Use one of those, with OTEL_EXPORTER_OTLP_PROTOCOL=grpc".to_owned()
        }
        Some(_) => "it is not an http:// or https:// URL".to_owned(),
    })
}

fn proxy(text: &str) -> Parsed<Uri> {
    let whole = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    endpoint(&whole).map_err(|_| "it is not the URL of an HTTP proxy".to_owned())
}

fn header(name: &str, value: &str) -> Parsed<(HeaderName, HeaderValue)> {
    let name = HeaderName::try_from(name).map_err(|_| "a header's name is not valid".to_owned())?;
    if is_framing(name.as_str()) && name != "host" {
        return Err(format!("{:?} is a blocked header", name.as_str()));
    }
    let mut value =
        HeaderValue::try_from(value).map_err(|_| format!("the value of {:?} is illegal in a header", name.as_str()))?;
    value.set_sensitive(true);
    Ok((name, value))
}

fn read(path: &str) -> Parsed<Vec<u8>> {
    if path.contains("-----BEGIN") {
        return Err("it must be the path of a PEM file, not the file's content".to_owned());
    }
    std::fs::read(path).map_err(|error| format!("cannot read {path}: {error}"))
}

fn certificates(path: &str) -> Parsed<Certificates> {
    let found: Certificates = CertificateDer::pem_slice_iter(&read(path)?).map_while(Result::ok).collect();
    Some(found).filter(|all| !all.is_empty()).ok_or_else(|| format!("{path} holds no PEM certificate"))
}
