//! What reading an answer and reading a request share. Whatever is missing or of another type reads as empty.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value as Json;

/// Declares protobuf messages, with only the fields that are read.
macro_rules! messages {
    ($($name:ident { $($field:ident: $type:ty = ($($attribute:tt)*),)* })*) => {
        $(#[derive(Message)] struct $name { $(#[prost($($attribute)*)] $field: $type,)* })*
    };
}
pub(super) use messages;

pub(super) fn items(value: &Json) -> impl Iterator<Item = &Json> {
    value.as_array().into_iter().flatten()
}

pub(super) fn text(value: &Json) -> &str {
    value.as_str().unwrap_or_default()
}

/// Some senders write an id in base64, as plain protobuf JSON has it, and not in hex.
pub(super) fn id(value: &Json) -> u128 {
    let written = text(value);
    if written.ends_with('=') {
        return STANDARD.decode(written).map_or(0, |bytes| id_from(&bytes));
    }
    u128::from_str_radix(written, 16).unwrap_or_default()
}

pub(super) fn id_from(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |id, &byte| id << 8 | u128::from(byte))
}

/// Senders write 64-bit integers as strings or as numbers.
pub(super) fn integer(value: &Json) -> u64 {
    value.as_u64().or_else(|| text(value).parse().ok()).or_else(|| Some(value.as_f64()? as u64)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_json_id_is_hex_in_either_case_or_base64() {
        for written in ["b7ad6b7169203331", "B7AD6B7169203331", "t61rcWkgMzE="] {
            assert_eq!(id(&written.into()), 0xb7ad_6b71_6920_3331, "{written}");
        }
    }
}
