//! Reading JavaScript values that may be anything, with getters that may throw.

use std::ptr;

use napi::bindgen_prelude::{FromNapiValue, JsObjectValue, JsValue, Object, Unknown};
use napi::{Env, Error, Status, ValueType, sys};

/// The JavaScript type of a value.
pub fn type_of(value: Unknown) -> ValueType {
    value.get_type().unwrap_or(ValueType::Unknown)
}

/// Whether a value is `undefined` or `null`.
pub fn is_absent(value: Unknown) -> bool {
    matches!(type_of(value), ValueType::Undefined | ValueType::Null)
}

/// `value[key]`, or `None` if `value` is a primitive or reading throws.
pub fn property<'env>(env: &'env Env, value: Unknown, key: &str) -> Option<Unknown<'env>> {
    if !matches!(type_of(value), ValueType::Object | ValueType::Function) {
        return None;
    }
    or_clear(env, Object::from_raw(env.raw(), value.raw()).get_named_property_unchecked(key))
}

/// The value, if it is a string.
pub fn string(value: Unknown) -> Option<String> {
    (type_of(value) == ValueType::String).then(|| String::from_unknown(value).ok())?
}

/// The value, if it is a number.
pub fn number(value: Unknown) -> Option<f64> {
    (type_of(value) == ValueType::Number).then(|| f64::from_unknown(value).ok())?
}

/// The result of a step that may have run JavaScript, with any exception discarded.
pub fn or_clear<T>(env: &Env, result: napi::Result<T>) -> Option<T> {
    if result.is_err() {
        // SAFETY: `env` belongs to the running call, and the temporary is a valid out-pointer.
        unsafe { sys::napi_get_and_clear_last_exception(env.raw(), &mut ptr::null_mut()) };
    }
    result.ok()
}

/// The code of every error that the addon throws, as in `js/runtime/invalid.ts`.
const INVALID: &str = "ERR_TRACEHOOK_INVALID";

/// The JavaScript error classes that the addon throws.
pub enum Class {
    /// `TypeError`
    Type,
    /// `RangeError`
    Range,
}

/// Throws `message` into JavaScript. The caller returns the result as its error.
pub fn throw(env: &Env, class: Class, message: impl ToString) -> Error {
    let message = crate::log::abridged(&message.to_string());
    let thrown = match class {
        Class::Type => env.throw_type_error(&message, Some(INVALID)),
        Class::Range => env.throw_range_error(&message, Some(INVALID)),
    };
    thrown.err().unwrap_or_else(|| Error::from_status(Status::PendingException))
}
