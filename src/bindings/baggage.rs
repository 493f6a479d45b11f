//! The rules of the `baggage` header.

use napi_derive::napi;

use crate::w3c::baggage;

/// For one key, `later` wins.
#[napi(catch_unwind)]
pub fn merge_baggage(earlier: String, later: String) -> String {
    baggage::merge([earlier.as_str(), &later])
}

/// The key, value and properties of each member.
#[napi(catch_unwind)]
pub fn decode_baggage(header: String) -> Vec<Vec<String>> {
    let header = baggage::merge([header.as_str()]);
    baggage::members(&header)
        .map(|member| [member.key, &member.decoded(), member.properties].map(String::from).to_vec())
        .collect()
}

#[napi(catch_unwind)]
pub fn encode_baggage(entries: Vec<(String, String, String)>) -> String {
    let members: Vec<String> =
        entries.iter().filter_map(|(key, value, properties)| baggage::encode(key, value, properties)).collect();
    baggage::merge(members.iter().map(String::as_str))
}
