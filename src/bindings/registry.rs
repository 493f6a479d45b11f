//! The registry as a JavaScript class. Each environment makes its own, so workers share nothing.

use std::cell::RefCell;

use napi::bindgen_prelude::{Object, Unknown};
use napi::{Env, Result};
use napi_derive::napi;

use super::declaration::{self, Declaration};
use super::values::{Class, number, throw};
use crate::headers::list::HeaderLists;
use crate::headers::name::HeaderName;
use crate::instruments::kind::Kind;
use crate::instruments::registry::{InstrumentId, Registry};

#[napi(object, object_from_js = false)]
#[derive(Clone)]
pub struct Names {
    pub request: Vec<String>,
    pub response: Vec<String>,
}

#[napi(object, object_from_js = false)]
pub struct Attached<'env> {
    pub id: i64,
    pub kind: u8,
    pub label: String,
    pub functions: Object<'env>,
    pub capture: Names,
    pub capture_trailers: Vec<String>,
    pub inject: Names,
}

#[napi(object, object_from_js = false)]
pub struct Listed {
    pub id: i64,
    #[napi(js_name = "type")]
    pub kind: u8,
    pub name: String,
    pub version: String,
}

fn texts(names: &[HeaderName]) -> Vec<String> {
    names.iter().map(|name| name.as_str().to_owned()).collect()
}

impl From<&HeaderLists> for Names {
    fn from(lists: &HeaderLists) -> Self {
        Self { request: texts(&lists.request), response: texts(&lists.response) }
    }
}

/// Methods take `&self`, because a getter on an instrument may call back into them.
#[napi(js_name = "Registry")]
#[derive(Default)]
pub struct JsRegistry {
    registry: RefCell<Registry>,
}

#[napi]
impl JsRegistry {
    #[napi(constructor, catch_unwind)]
    pub fn new() -> Self {
        Self::default()
    }

    #[napi(catch_unwind)]
    pub fn attach<'env>(&self, env: &'env Env, value: Unknown<'env>) -> Result<Attached<'env>> {
        let refuse = |error| throw(env, Class::Type, format!("telemetry.attach: {error}"));
        let Declaration { instrument, functions: declared } = declaration::read(env, value).map_err(refuse)?;
        let mut functions = Object::new(env)?;
        for (key, function) in declared {
            functions.set(key, function)?;
        }
        let id = self.registry.borrow_mut().attach(instrument.clone());
        Ok(Attached {
            id: id.map_err(refuse)?,
            kind: instrument.kind as u8,
            label: instrument.label(),
            functions,
            capture: Names::from(&instrument.capture),
            capture_trailers: texts(&instrument.capture_trailers),
            inject: Names::from(&instrument.inject),
        })
    }

    /// Returns the kind of the instrument that left.
    #[napi(catch_unwind)]
    pub fn detach(&self, env: &Env, id: Unknown) -> Result<u8> {
        let id = number(id).ok_or_else(|| throw(env, Class::Type, "telemetry.detach: id must be a number"))?;
        let kind = if id.fract() == 0.0 { self.registry.borrow_mut().detach(id as InstrumentId) } else { None };
        let unknown = || throw(env, Class::Range, format!("telemetry.detach: no instrument with id {id} is attached"));
        Ok(kind.ok_or_else(unknown)? as u8)
    }

    #[napi(catch_unwind)]
    pub fn members(&self, kind: f64) -> Vec<i64> {
        Kind::from_number(kind).map(|kind| self.registry.borrow().config(kind).members.clone()).unwrap_or_default()
    }

    #[napi(catch_unwind)]
    pub fn inject_headers(&self, kind: Unknown) -> Option<Names> {
        let kind = number(kind).and_then(Kind::from_number)?;
        let registry = self.registry.borrow();
        Some(&registry.config(kind).inject).filter(|lists| lists.count() > 0).map(Names::from)
    }

    #[napi(catch_unwind)]
    pub fn list(&self) -> Vec<Listed> {
        let registry = self.registry.borrow();
        let listed = registry.instruments().map(|(id, instrument)| Listed {
            id,
            kind: instrument.kind as u8,
            name: instrument.name.clone(),
            version: instrument.version.clone(),
        });
        listed.collect()
    }
}
