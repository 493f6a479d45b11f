//! Hands TypeScript the rules that its fast paths apply, and decides the cases that those paths pass on.

use napi::bindgen_prelude::Unknown;
use napi::{Env, Result};
use napi_derive::napi;

use super::values::{Class, string, throw};
use crate::headers::signature::SignedRequest;
use crate::headers::value;
use crate::instruments::kind::Kind;
use crate::tracing::conventions;
use crate::tracing::record::HttpFacts;
use crate::w3c::tracestate;
use crate::{hosts, limits, log, redaction};

#[napi(object, object_from_js = false)]
pub struct Rules {
    pub kinds: u32,
    pub header_value: u32,
    pub url: u32,
    pub error_message: u32,
    pub stack_trace: u32,
    pub open_reported_operations: u32,
    pub statement: u32,
    pub hook_depth: u32,
    pub tracestate_members: u32,
    pub plain_value_pattern: &'static str,
    pub redacted: &'static str,
    pub signed_query_keys: Vec<&'static str>,
}

#[napi(catch_unwind)]
pub fn rules() -> Rules {
    Rules {
        kinds: Kind::ALL.len() as u32,
        header_value: limits::HEADER_VALUE as u32,
        url: limits::URL as u32,
        error_message: limits::ERROR_MESSAGE as u32,
        stack_trace: limits::STACK_TRACE as u32,
        open_reported_operations: limits::OPEN_REPORTED_OPERATIONS as u32,
        statement: limits::STATEMENT as u32,
        hook_depth: limits::HOOK_DEPTH as u32,
        tracestate_members: tracestate::MAX_MEMBERS as u32,
        plain_value_pattern: value::PLAIN_PATTERN,
        redacted: redaction::REDACTED,
        signed_query_keys: redaction::SIGNED_QUERY_KEYS.to_vec(),
    }
}

/// What may be sent of an injected value. A drop or a cut is logged, without the value.
#[napi(catch_unwind)]
pub fn check_injected(origin: String, name: String, injected: Unknown) -> Option<String> {
    let drop = |why: &str| {
        log::warn(&format!("Dropped the header {name:?} from {origin}: {why}"));
        None
    };
    let Some(text) = string(injected) else { return drop("the value is not a string") };
    match value::for_injection(&name, &text) {
        Ok(kept) => {
            if kept.len() < value::trim(&text).len() {
                log::warn(&format!("Cut the header {name:?} from {origin} to fit {} bytes", limits::HEADER_VALUE));
            }
            Some(kept.to_owned())
        }
        Err(error) => drop(&error.to_string()),
    }
}

#[napi(catch_unwind)]
pub fn signature_covers(
    name: String,
    target: String,
    authorization: Option<String>,
    signature: Option<String>,
    signature_input: Option<String>,
) -> bool {
    let request = SignedRequest {
        target: &target,
        authorization: authorization.as_deref().unwrap_or_default(),
        signature: signature.as_deref().unwrap_or_default(),
        signature_input: signature_input.as_deref().unwrap_or_default(),
    };
    request.covers(&name)
}

#[napi(catch_unwind)]
pub fn normalize_tracestate(header: String) -> Option<String> {
    tracestate::normalize(&header)
}

#[napi(catch_unwind)]
pub fn compile_hosts(env: &Env, field: String, patterns: Vec<String>) -> Result<String> {
    hosts::compile(patterns.iter().map(String::as_str))
        .map_err(|error| throw(env, Class::Type, format!("{field}: {error}")))
}

/// The tracer's rule for `error.type`, for `tracehook/instrumentation`.
#[napi(catch_unwind)]
pub fn error_type(is_server: bool, status: u32, failure: String, error_class: String) -> Option<String> {
    let facts =
        HttpFacts { status: status as u16, failure: &failure, error_class: &error_class, ..HttpFacts::default() };
    conventions::error_type(&facts, is_server).map(String::from)
}
