//! tracehook's own warnings. TypeScript's share the rate limit and the escaping of Rust's.

use napi_derive::napi;

use crate::log;

#[napi(catch_unwind)]
pub fn warn(message: String) {
    log::warn(&message);
}

#[napi(catch_unwind)]
pub fn warn_once(message: String) {
    log::warn_once(&message);
}

#[napi(catch_unwind)]
pub fn printable(text: String) -> String {
    log::printable(&text)
}
