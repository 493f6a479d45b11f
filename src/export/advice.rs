//! The likely mistake behind a failed export, and the setting to change.

use super::transport::Destination;

const GRPC_PORT: u16 = 4317;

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
    /// What answered does not speak HTTP/1.1, or hung up.
    NotHttp,
    /// What answered does not speak TLS.
    NotTls,
    /// The collector's certificate was not accepted.
    Certificate,
    /// The proxy refused or could not be reached.
    Proxy,
    /// Nothing that points to a setting.
    Other,
}

/// One or two sentences, or nothing.
pub fn advise(symptom: Symptom, to: &Destination) -> String {
    let [endpoint, headers, certificate, protocol] =
        ["ENDPOINT", "HEADERS", "CERTIFICATE", "PROTOCOL"].map(|name| format!("OTEL_EXPORTER_OTLP_{name}"));
    let (path, is_secure) = (to.url.path(), to.url.scheme_str() == Some("https"));
    let is_local = matches!(to.url.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
    let is_grpc_port = to.url.port_u16() == Some(GRPC_PORT);
    match symptom {
        Symptom::NotHttp | Symptom::NoListener | Symptom::Status(_) if is_grpc_port => {
            format!("Port {GRPC_PORT} is usually gRPC. Give {endpoint} the collector's HTTP port, usually 4318.")
        }
        Symptom::NoListener | Symptom::UnknownHost | Symptom::Proxy if to.proxy.is_some() => {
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
            "That port may not speak TLS, or may want a client certificate. Check {endpoint} and OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE."
        ),
        Symptom::NotHttp => format!(
            "That port may speak gRPC or TLS. Give {endpoint} the collector's HTTP port, usually 4318, or begin it with https://."
        ),
        Symptom::NotTls => format!("That port does not speak TLS. Begin {endpoint} with http://."),
        Symptom::Certificate => format!(
            "Check the host's name and the certificate's dates. For a private authority, give its PEM file in {certificate}."
        ),
        Symptom::WebPage => format!("That is a website and no collector. Give {endpoint} the address that takes OTLP."),
        Symptom::Status(401 | 403) if to.headers.is_empty() => format!("It wants credentials. Give them in {headers}."),
        Symptom::Status(401 | 403) => format!("It refused the credentials. Check {headers}, in which a space is %20."),
        Symptom::Status(404 | 405) if path.matches("/v1/").count() > 1 => {
            format!("The path is there twice. {endpoint} is a base, so take /v1/… off its end.")
        }
        Symptom::Status(404 | 405) if path.ends_with("/v1/metrics") => {
            format!("If this back end takes only traces, set OTEL_METRICS_EXPORTER=none. Otherwise check {endpoint}.")
        }
        Symptom::Status(404 | 405) if !path.contains("/v1/") => {
            "A signal's own endpoint is used as it is. Add its path, such as /v1/traces.".to_owned()
        }
        Symptom::Status(404 | 405) => {
            format!("Nothing takes OTLP at that path. Check the port and the path in {endpoint}.")
        }
        Symptom::Status(300..=399) => format!("Give {endpoint} the address that it redirects to."),
        Symptom::Status(400 | 415) => {
            format!("It may not read this encoding. Check {protocol} and OTEL_EXPORTER_OTLP_COMPRESSION.")
        }
        Symptom::Status(413) => "Lower OTEL_BSP_MAX_EXPORT_BATCH_SIZE, or raise the collector's limit.".to_owned(),
        Symptom::Status(429 | 500..=599) => {
            "The collector, or a gateway before it, is overloaded or failing. See its log.".to_owned()
        }
        Symptom::Status(_) | Symptom::Proxy | Symptom::Other => String::new(),
    }
}
