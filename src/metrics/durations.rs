//! The histograms that the conventions define for operations.

use super::histogram::Definition;

/// A place in [`DEFINITIONS`].
#[derive(Clone, Copy)]
pub enum Duration {
    /// Of a request that a server handles.
    Server,
    /// Of a request that a client sends.
    Client,
    /// Of a call to a database, a cache or an object store.
    Database,
}

const HTTP_BOUNDS: &[f64] = &[0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0];

const SERVER_KEYS: &[&str] = &[
    "http.request.method",
    "url.scheme",
    "http.route",
    "http.response.status_code",
    "network.protocol.version",
    "error.type",
];
const CLIENT_KEYS: &[&str] = &[
    "http.request.method",
    "server.address",
    "server.port",
    "http.response.status_code",
    "network.protocol.version",
    "error.type",
];

const DATABASE_KEYS: &[&str] = &[
    "db.system.name",
    "db.namespace",
    "db.query.summary",
    "db.operation.name",
    "db.response.status_code",
    "rpc.system",
    "rpc.service",
    "rpc.method",
    "aws.s3.bucket",
    "server.address",
    "server.port",
    "error.type",
];

/// In the order of [`Duration`].
pub static DEFINITIONS: [Definition; 3] = [
    Definition {
        name: "http.server.request.duration",
        description: "Duration of HTTP server requests.",
        bounds: HTTP_BOUNDS,
        keys: SERVER_KEYS,
    },
    Definition {
        name: "http.client.request.duration",
        description: "Duration of HTTP client requests.",
        bounds: HTTP_BOUNDS,
        keys: CLIENT_KEYS,
    },
    Definition {
        name: "db.client.operation.duration",
        description: "Duration of database client operations.",
        bounds: &[0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1.0, 5.0, 10.0],
        keys: DATABASE_KEYS,
    },
];
