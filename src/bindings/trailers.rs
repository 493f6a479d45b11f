//! Applies the trailer policy to the fields that TypeScript collected.

use napi::bindgen_prelude::Unknown;
use napi_derive::napi;

use super::values::string;
use crate::log;
use crate::trailers::{self, Policy, Refusal, Section};

/// For each field, the value to keep, or null. A fault is logged, without the value.
#[napi(catch_unwind)]
pub fn screen_trailers(
    names: Vec<String>,
    values: Vec<Unknown>,
    strips_forbidden: bool,
    is_outgoing: bool,
    max_size: f64,
) -> Vec<Option<String>> {
    let mut section = Section::new(Policy { strips_forbidden, is_outgoing, max_size: max_size as usize });
    let screen = |(name, value): (&String, Unknown)| match section.admit(name, string(value).as_deref()) {
        Ok(kept) => Some(kept.to_owned()),
        Err(Refusal::Forbidden) => None,
        Err(refusal) => {
            // The upstream chooses the names, so they are no part of the topic.
            log::report(&refusal.to_string(), || vec![format!("Dropped the trailer \"{name:.64}\": {refusal}")]);
            None
        }
    };
    names.iter().zip(values).map(screen).collect()
}

#[napi(catch_unwind)]
pub fn accepts_trailers(te: String) -> bool {
    trailers::are_accepted(&te)
}
