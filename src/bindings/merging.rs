//! The merging behind `propagation`.

use napi::{Env, Result};
use napi_derive::napi;

use super::values::{Class, throw};
use crate::merging::{Merger, Mode, Source};
use crate::{limits, log};

#[napi(object, object_from_js = false)]
pub struct Merged {
    pub slots: Vec<u32>,
    /// The ids, flags and trace state of each.
    pub links: Vec<(String, u32, String)>,
    pub dropped_links: f64,
    pub is_sampled: bool,
    pub trace_state: String,
    pub baggage: String,
}

#[napi(js_name = "Merger")]
pub struct JsMerger(Merger);

#[napi]
impl JsMerger {
    /// `field` is what an error blames for `mode`.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, field: String, mode: String, is_join: bool, link_limit: u32) -> Result<Self> {
        let modes: &[(&str, Mode)] = if is_join { &Mode::OF_JOINS } else { &Mode::OF_BATCHES };
        let Some((_, mode)) = modes.iter().find(|(name, _)| *name == mode) else {
            let names = modes.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
            return Err(throw(env, Class::Type, format!("{field}: {mode:?} is not one of {names}")));
        };
        Ok(Self(Merger::new(*mode, !is_join, link_limit as usize)))
    }

    /// `ids` is empty for an input with no span. A slot of -1 means that the value is not kept.
    #[napi(catch_unwind)]
    pub fn add(
        &mut self,
        names: Vec<String>,
        ids: String,
        flags: u32,
        trace_state: String,
        baggage: String,
    ) -> Vec<i32> {
        let source = (!ids.is_empty()).then_some(Source { ids, flags, trace_state });
        self.0.add(names, source, &baggage).into_iter().map(|slot| slot.map_or(-1, |slot| slot as i32)).collect()
    }

    #[napi(catch_unwind)]
    pub fn result(&self) -> Merged {
        let merger = &self.0;
        if merger.has_overflowed {
            log::warn(&format!(
                "Merged messages have over {} distinct headers; the later ones are dropped",
                limits::MERGED_NAMES
            ));
        }
        Merged {
            slots: merger.kept().into_iter().map(|slot| slot as u32).collect(),
            links: merger.links.iter().map(|link| (link.ids.clone(), link.flags, link.trace_state.clone())).collect(),
            dropped_links: merger.dropped_links as f64,
            is_sampled: merger.is_sampled,
            trace_state: merger.trace_state(),
            baggage: merger.baggage.clone(),
        }
    }
}
