//! Calls hooks and contains their errors.
//!
//! `dispatch(id, hook, attributes, hook, attributes, ...)` serves one phase of one operation for all its instruments.
//! It is the only native call on the request path, so it is written on raw N-API and allocates nothing for one hook.
//! A hook is a bound function with two properties, read only on failure: `origin` and `onRejected`.

use std::panic::catch_unwind;
use std::ptr;

use napi::bindgen_prelude::{Function, JsValue, Unknown};
use napi::{Env, Result, sys};
use napi_derive::napi;

use super::values::{or_clear, property, string, take_exception};
use crate::{limits, log};

const LOGGED_FRAMES: usize = 10;

#[napi(catch_unwind)]
pub fn create_dispatch(env: &Env) -> Result<Function<'_>> {
    env.create_function("dispatch", dispatch)
}

/// Logs an error that TypeScript caught from a hook.
#[napi(catch_unwind)]
pub fn report_hook_error(env: &Env, origin: String, error: Unknown) {
    log::report(&origin, || describe(env, &origin, error));
}

unsafe extern "C" fn dispatch(env: sys::napi_env, info: sys::napi_callback_info) -> sys::napi_value {
    // A panic has printed its own message, and must not unwind into the runtime.
    let _ = catch_unwind(|| {
        let read = |arguments: &mut [sys::napi_value]| {
            let (mut count, none) = (arguments.len(), ptr::null_mut());
            // SAFETY: the runtime passed `env` and `info` for this call, and `arguments` has room for `count` values.
            let status =
                unsafe { sys::napi_get_cb_info(env, info, &mut count, arguments.as_mut_ptr(), none, none.cast()) };
            if status == sys::Status::napi_ok { count } else { 0 }
        };
        let mut few = [ptr::null_mut(); 3];
        let count = read(&mut few);
        if count <= few.len() {
            call_each(&Env::from_raw(env), &few[..count]);
        } else {
            let mut many = vec![ptr::null_mut(); count];
            let count = read(&mut many);
            call_each(&Env::from_raw(env), &many[..count]);
        }
    });
    ptr::null_mut()
}

fn call_each(env: &Env, arguments: &[sys::napi_value]) {
    let Some((&id, calls)) = arguments.split_first() else { return };
    // SAFETY: every handle given to this closure is an argument or a result of the running call.
    let view = |value| unsafe { Unknown::from_raw_unchecked(env.raw(), value) };
    for call in calls.chunks_exact(2) {
        let (hook, attributes) = (call[0], call[1]);
        match invoke(env, hook, hook, &[id, attributes]) {
            Some(result) if is_promise(env, result) => catch_rejection(env, view(hook), view(result)),
            Some(_) => {}
            None => {
                let Some(error) = take_exception(env) else { continue };
                // There is no origin once a worker is terminating, and then nothing to report.
                let Some(origin) = property(env, view(hook), "origin").and_then(string) else { continue };
                report_hook_error(env, origin, error);
            }
        }
    }
}

/// The function's result, or `None` with an exception pending.
fn invoke(
    env: &Env,
    this: sys::napi_value,
    function: sys::napi_value,
    arguments: &[sys::napi_value],
) -> Option<sys::napi_value> {
    let mut result = ptr::null_mut();
    // SAFETY: all handles belong to the running call, and N-API itself checks that `function` is callable.
    let status =
        unsafe { sys::napi_call_function(env.raw(), this, function, arguments.len(), arguments.as_ptr(), &mut result) };
    (status == sys::Status::napi_ok).then_some(result)
}

fn is_promise(env: &Env, value: sys::napi_value) -> bool {
    let mut answer = false;
    // SAFETY: `value` belongs to the running call, and `answer` is a valid out-pointer.
    unsafe { sys::napi_is_promise(env.raw(), value, &mut answer) };
    answer
}

/// Keeps a promise that a hook returned from becoming the application's unhandled rejection.
fn catch_rejection(env: &Env, hook: Unknown, promise: Unknown) {
    if let (Some(catch), Some(handler)) = (property(env, promise, "catch"), property(env, hook, "onRejected"))
        && invoke(env, promise.raw(), catch.raw(), &[handler.raw()]).is_none()
    {
        take_exception(env);
    }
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
