//! The envelope of an export request: its resource and its scopes.
//!
//! It has the same shape for every signal. The items come already encoded, so a request is sealed by copying bytes.

use super::attributes::write_pairs;
use super::encoder::{Encoder, Field, optional};
use super::{Protocol, encode};
use crate::attributes::{Resource, Value};
use crate::signal::Signal;

/// The field of a scope that holds a signal's items.
pub(super) const fn items_field(signal: Signal) -> Field {
    Field(2, signal.names().items)
}

/// A whole request, from each scope's encoded items.
pub fn request(signal: Signal, protocol: Protocol, resource: &Resource, scopes: &[(String, Vec<u8>)]) -> Vec<u8> {
    let size = scopes.iter().map(|(_, items)| items.len()).sum();
    let mut body = Vec::with_capacity(size + 1024);
    let resources = Field(1, signal.names().resources);
    encode!(protocol, &mut body, |out| {
        out.root(|out| {
            out.repeated(resources, |out| {
                out.sized_element(resources, size, |out| write_resource(out, signal, resource, scopes))
            })
        });
    });
    body
}

fn write_resource(out: &mut impl Encoder, signal: Signal, resource: &Resource, scopes: &[(String, Vec<u8>)]) {
    let field = Field(2, signal.names().scopes);
    out.message(Field(1, "resource"), |out| write_pairs(out, Field(1, "attributes"), resource));
    out.repeated(field, |out| {
        for (scope, items) in scopes {
            out.sized_element(field, items.len(), |out| {
                write_scope(out, scope);
                out.repeated(items_field(signal), |out| out.elements(items));
            });
        }
    });
}

fn write_scope(out: &mut impl Encoder, scope: &str) {
    let mut lines =
        if scope.is_empty() { concat!("tracehook\n", env!("CARGO_PKG_VERSION")) } else { scope }.split('\n');
    let [name, version, schema_url, attributes] = [(); 4].map(|()| lines.next().unwrap_or_default());
    out.message(Field(1, "scope"), |out| {
        optional(out, Field(1, "name"), name);
        optional(out, Field(2, "version"), version);
        // A logger may have attributes, which are a fourth line of JSON.
        if let Value::Map(entries) = Value::from_json(&serde_json::from_str(attributes).unwrap_or_default()) {
            write_pairs(out, Field(3, "attributes"), &entries);
        }
    });
    optional(out, Field(3, "schemaUrl"), schema_url);
}
