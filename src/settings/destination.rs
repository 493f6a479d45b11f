//! The `OTEL_EXPORTER_OTLP_*` settings of one signal.

use std::time::Duration;

use ureq::Proxy;
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Uri};
use ureq::tls::{Certificate, ClientCert, PemItem, PrivateKey, parse_pem};

use super::source::{Place, Source};
use super::text::{Parsed, at_least, choice, list, pairs, scalar};
use crate::export::transport::Destination;
use crate::headers::name::is_framing;
use crate::hosts::{default_port, split_authority};
use crate::otlp::Protocol;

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

    fn client_certificate(&self) -> Option<ClientCert> {
        let key = self.get("clientKey", "CLIENT_KEY", |path| {
            PrivateKey::from_pem(&read(path)?).map_err(|_| format!("{path} holds no PEM private key"))
        });
        match (self.get("clientCertificate", "CLIENT_CERTIFICATE", certificates), key) {
            (Some(chain), Some(key)) => return Some(ClientCert::new_with_certs(&chain, key)),
            (None, None) => {}
            _ => self.source.warn(
                "No client certificate is used: OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY, or their options, are needed together".to_owned(),
            ),
        }
        None
    }

    fn proxy(&self, url: &Uri) -> Option<Proxy> {
        let first_set = |names: &[&str]| {
            let mut spellings = names.iter().flat_map(|name| [name.to_lowercase(), name.to_uppercase()]);
            spellings.find_map(|name| Some((self.source.raw_variable(&name)?, name)))
        };
        let scheme = url.scheme_str()?;
        let (host, port) =
            (url.host()?.trim_matches(['[', ']']).to_lowercase(), url.port_u16().unwrap_or(default_port(scheme)));
        if first_set(&["no_proxy"]).is_some_and(|(exempt, _)| list(exempt).any(|entry| exempts(entry, &host, port))) {
            return None;
        }
        let (_, name) = first_set(&[&format!("{scheme}_proxy"), "all_proxy"])?;
        let proxy = self.source.variable(&name, |text| {
            Proxy::new(text)
                .ok()
                .filter(|_| !text.starts_with("socks"))
                .ok_or_else(|| "it is not the URL of an HTTP proxy".to_owned())
        });
        proxy.inspect(|_| self.source.credit(&format!("{}.proxy", self.name)))
    }
}

/// Where and how the signal called `name` is sent, and whether anyone chose that endpoint.
pub fn read_destination(source: &Source, name: &'static str, export_timeout: Duration) -> (Destination, bool) {
    let signal = Lookup { source, name };
    let under_base = |base: &str| {
        let (path, query) = base.split_at(base.find('?').unwrap_or(base.len()));
        endpoint(base).and_then(|_| endpoint(&format!("{}/v1/{name}{query}", path.trim_end_matches('/'))))
    };
    let chosen = signal.get_either("endpoint", "ENDPOINT", endpoint, under_base);
    let is_chosen = chosen.is_some();
    let url = chosen.or_else(|| under_base("http://localhost:4318").ok()).unwrap_or_default();
    let is_secure = url.scheme_str() == Some("https");
    let destination = Destination {
        protocol: signal.get("protocol", "PROTOCOL", protocol).unwrap_or(Protocol::Protobuf),
        gzip: signal.get("compression", "COMPRESSION", choice(&[("gzip", true), ("none", false)])).unwrap_or(false),
        timeout: signal.get("timeout", "TIMEOUT", timeout).unwrap_or(Duration::from_secs(10)).min(export_timeout),
        headers: signal.headers(),
        roots: signal.get("certificate", "CERTIFICATE", certificates),
        extra_roots: is_secure
            .then(|| source.variable("NODE_EXTRA_CA_CERTS", certificates))
            .flatten()
            .unwrap_or_default(),
        client_certificate: signal.client_certificate(),
        proxy: signal.proxy(&url),
        url,
    };
    (destination, is_chosen)
}

fn endpoint(text: &str) -> Parsed<Uri> {
    let has_host =
        |url: &Uri| url.authority().and_then(|all| split_authority(all.as_str().rsplit('@').next()?)).is_some();
    let url =
        text.parse::<Uri>().ok().filter(|url| matches!(url.scheme_str(), Some("http" | "https")) && has_host(url));
    url.ok_or_else(|| "it is not an http:// or https:// URL".to_owned())
}

fn protocol(text: &str) -> Parsed<Protocol> {
    if text.eq_ignore_ascii_case("grpc") {
        return Err("tracehook does not export over gRPC. Use http/protobuf, the default, with the collector's HTTP port (usually 4318, not 4317)".to_owned());
    }
    choice(&[("http/protobuf", Protocol::Protobuf), ("http/json", Protocol::Json)])(text)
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

fn certificates(path: &str) -> Parsed<Vec<Certificate<'static>>> {
    let pem = read(path)?;
    let found = parse_pem(&pem)
        .map_while(Result::ok)
        .filter_map(|item| if let PemItem::Certificate(one) = item { Some(one) } else { None });
    Some(found.collect::<Vec<_>>())
        .filter(|all| !all.is_empty())
        .ok_or_else(|| format!("{path} holds no PEM certificate"))
}

/// Whether an entry of `NO_PROXY` covers a host: `*`, or the host or a domain above it, with an optional port.
fn exempts(entry: &str, host: &str, port: u16) -> bool {
    let entry = entry.to_lowercase();
    let domain = entry.trim_start_matches(['*', '.']);
    let (domain, only_port) = split_authority(domain).unwrap_or((domain, None));
    entry == "*"
        || ((host == domain || host.ends_with(&format!(".{domain}"))) && only_port.is_none_or(|only| only == port))
}
