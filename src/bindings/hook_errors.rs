//! Logs what hooks throw.

use napi::Env;
use napi::bindgen_prelude::{JsValue, Unknown};
use napi_derive::napi;

use super::values::{or_clear, property, string};
use crate::{limits, log};

const LOGGED_FRAMES: usize = 10;

/// Logs an error that TypeScript caught from a hook.
#[napi(catch_unwind)]
pub fn report_hook_error(env: &Env, origin: String, error: Unknown) {
    log::report(&origin, || describe(env, &origin, error));
}

fn describe(env: &Env, origin: &str, error: Unknown) -> Vec<String> {
    let text = |key| property(env, error, key).and_then(string);
    let message = text("message")
        .or_else(|| string(or_clear(env, error.coerce_to_string())?.to_unknown()))
        .unwrap_or_else(|| "a value that cannot be printed".to_owned());
    let message: String = message.chars().take(limits::ERROR_MESSAGE).collect();
    let stack = text("stack").unwrap_or_default();
    let frames = stack.lines().map(str::trim).filter(|line| line.starts_with("at ")).take(LOGGED_FRAMES);
    [format!("Error in {origin}: {message}")].into_iter().chain(frames.map(str::to_owned)).collect()
}
