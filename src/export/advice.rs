//! The likely mistake behind a failed export, and the setting to change.

use super::destination::{Destination, is_loopback};
use crate::signal::Signal;

const GRPC_PORT: u16 = 4317;
const HTTP_PORT: u16 = 4318;

/// What was seen of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symptom {
    /// An answer with this status, which is no success.
    Status(u16),
    /// A success that is a web page.
    WebPage,
    /// Nothing listens there.
    NoListener,
    /// The host's name has no address.
    UnknownHost,
    /// No answer in time.
    Silence,
    /// What answered speaks another protocol, or hung up.
    NotHttp,
    /// What answered does not speak TLS.
    NotTls,
    /// The collector's certificate was not accepted.
    Certificate,
    /// The handshake failed otherwise, most likely over our own certificate.
    ClientCertificate,
    /// Items found no room.
    FullQueue,
    /// We stopped waiting.
    Abandoned,
    /// The proxy refused or could not be reached.
    Proxy,
    /// Nothing that points to a setting.
    Other,
}

impl Symptom {
    /// Whether a process that is ending should not try again. A connection that was closed may only have been idle.
    pub fn is_hopeless(self) -> bool {
        matches!(self, Self::NoListener | Self::UnknownHost | Self::Silence | Self::Proxy)
    }
}

/// One or two sentences, or nothing.
pub fn advise(symptom: Symptom, signal: Signal, to: &Destination) -> String {
    let [endpoint, headers, certificate, protocol] =
        ["ENDPOINT", "HEADERS", "CERTIFICATE", "PROTOCOL"].map(|name| format!("OTEL_EXPORTER_OTLP_{name}"));
    let (path, is_secure) = (to.url.path(), to.url.scheme_str() == Some("https"));
    let (is_local, port) = (is_loopback(&to.url), to.url.port_u16());
    let (name, loud_name) = (signal.names().signal, signal.names().signal.to_uppercase());
    let own = format!("OTEL_EXPORTER_OTLP_{loud_name}");
    let (batching, bytes) =
        if signal == Signal::Logs { ("OTEL_BLRP", "logMaxQueueBytes") } else { ("OTEL_BSP", "maxQueueBytes") };
    match symptom {
        Symptom::NotHttp | Symptom::Status(400 | 404 | 405 | 415) if port == Some(GRPC_PORT) && !to.is_grpc => {
            format!(
                "Port {GRPC_PORT} is usually gRPC. Set {protocol}=grpc, or give {endpoint} the HTTP port, usually {HTTP_PORT}."
            )
        }
        Symptom::NotHttp | Symptom::Status(400 | 404 | 405 | 415) if port == Some(HTTP_PORT) && to.is_grpc => {
            format!(
                "Port {HTTP_PORT} is usually HTTP. Unset {protocol}, or give {endpoint} the gRPC port, usually {GRPC_PORT}."
            )
        }
        Symptom::NoListener | Symptom::UnknownHost | Symptom::Proxy | Symptom::Status(407)
            if to.proxies.for_url(&to.url).is_some() =>
        {
            "The request goes through a proxy. Check HTTPS_PROXY or HTTP_PROXY, or add the collector to NO_PROXY."
                .to_owned()
        }
        Symptom::NoListener if is_local => format!(
            "Nothing listens there. Start a collector or `tracehook tail`, or set {endpoint}. In a container, localhost is the container itself."
        ),
        Symptom::NoListener => {
            format!("Nothing listens there. Check the port in {endpoint}, and that the collector runs.")
        }
        Symptom::UnknownHost => format!("That name has no address from here. Check the host in {endpoint}."),
        Symptom::Silence => format!(
            "A firewall may be dropping the connection. Check {endpoint}, or raise OTEL_EXPORTER_OTLP_TIMEOUT if the collector is slow."
        ),
        Symptom::NotHttp if is_secure => format!(
            "If this lasts, that port may not speak TLS or this protocol, or may want a client certificate. Check {endpoint}, {protocol} and OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE."
        ),
        Symptom::NotHttp if to.is_grpc => {
            format!(
                "If this lasts, that port may speak HTTP or TLS. Unset {protocol}, or begin {endpoint} with https://."
            )
        }
        Symptom::NotHttp => {
            format!(
                "If this lasts, that port may speak gRPC or TLS. Set {protocol}=grpc, or begin {endpoint} with https://."
            )
        }
        Symptom::NotTls => format!("That port does not speak TLS. Begin {endpoint} with http://."),
        Symptom::ClientCertificate => {
            "Check OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY.".to_owned()
        }
        Symptom::FullQueue => {
            format!(
                "If the collector is up, raise maxConcurrentExports. To ride out a longer outage, raise {batching}_MAX_QUEUE_SIZE and {bytes}."
            )
        }
        Symptom::Certificate => format!(
            "Check the host's name and the certificate's dates. For a private authority, give its PEM file in {certificate}."
        ),
        Symptom::WebPage => format!("That is a website and no collector. Give {endpoint} the address that takes OTLP."),
        Symptom::Status(401 | 403) if to.headers.is_empty() => format!("It wants credentials. Give them in {headers}."),
        Symptom::Status(401 | 403) => {
            format!("It refused the credentials. Check {headers} or {own}_HEADERS, in which a space is %20.")
        }
        Symptom::Status(404 | 405) if path.matches("/v1/").count() > 1 => {
            format!("The path is there twice. {endpoint} is a base, so take /v1/… off its end.")
        }
        Symptom::Status(404 | 405) if !path.contains("/v1/") && !to.is_grpc => {
            format!("{own}_ENDPOINT is used as it is. Add its path, such as /v1/{name}.")
        }
        Symptom::Status(404 | 405) if signal != Signal::Traces => {
            format!(
                "If this back end takes only traces, set OTEL_{loud_name}_EXPORTER=none. Otherwise check {endpoint}."
            )
        }
        Symptom::Status(404 | 405) => {
            format!("Nothing takes OTLP at that path. Check the port and the path in {endpoint}.")
        }
        Symptom::Status(300..=399) => format!("Give {endpoint} the address that it redirects to."),
        Symptom::Status(400 | 415) => {
            format!("It may not read this encoding. Check {protocol} and OTEL_EXPORTER_OTLP_COMPRESSION.")
        }
        Symptom::Status(413) if signal == Signal::Metrics => "Raise the collector's limit to 4 MB or more.".to_owned(),
        Symptom::Status(413) => format!("Lower {batching}_MAX_EXPORT_BATCH_SIZE, or raise the collector's limit."),
        Symptom::Status(429 | 500..=599) => {
            "The collector, or a gateway before it, is overloaded or failing. See its log.".to_owned()
        }
        Symptom::Status(_) | Symptom::Proxy | Symptom::Abandoned | Symptom::Other => String::new(),
    }
}
