//! Reads the object given to `attach`. Each field is read once, so what was validated is what is used.

use napi::bindgen_prelude::{JsObjectValue, JsValue, Object, Unknown};
use napi::{Env, ValueType};

use super::values::{is_absent, number, or_clear, property, string, type_of};
use crate::field_error::FieldError;
use crate::headers::list::{Entries, HeaderLists, capture_list, inject_list};
use crate::headers::name::HeaderName;
use crate::instruments::instrument::{DEFAULT_REQUEST_CAPTURE, DEFAULT_RESPONSE_CAPTURE, Instrument};
use crate::instruments::kind::Kind;

/// An instrument needs at least one of these.
const HOOKS: [&str; 6] = [
    "onOperationStart",
    "onOperationProgress",
    "onOperationEnd",
    "onOperationError",
    "onOperationInject",
    "withOperationContext",
];
const TRANSFORM: &str = "transformAttributes";

/// A valid instrument with its functions, by name.
pub struct Declaration<'env> {
    pub instrument: Instrument,
    pub functions: Vec<(&'static str, Unknown<'env>)>,
}

/// A value, with the path that an error about it names. `value` is `None` where the field is absent.
struct Field<'env> {
    env: &'env Env,
    path: String,
    value: Option<Unknown<'env>>,
}

impl<'env> Field<'env> {
    fn refuse(&self, problem: &str) -> FieldError {
        FieldError::new(&self.path, problem)
    }

    fn child(&self, key: &str) -> Result<Self, FieldError> {
        let path = if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) };
        let value = match self.value {
            None => None,
            Some(parent) if !is_record(parent) => return Err(self.refuse("must be an object")),
            Some(parent) => Some(property(self.env, parent, key).ok_or(FieldError::new(&path, "reading it threw"))?),
        };
        Ok(Self { env: self.env, path, value: value.filter(|&value| !is_absent(value)) })
    }

    fn text(&self) -> Result<String, FieldError> {
        let text = self.value.and_then(string).filter(|text| !text.trim().is_empty());
        text.ok_or_else(|| self.refuse("must be a non-empty string"))
    }

    fn function(&self) -> Result<Option<Unknown<'env>>, FieldError> {
        let Some(value) = self.value else { return Ok(None) };
        if type_of(value) != ValueType::Function {
            return Err(self.refuse("must be a function"));
        }
        let class = property(self.env, value, "constructor").and_then(|class| property(self.env, class, "name"));
        match class.and_then(string).as_deref() {
            Some("AsyncFunction" | "AsyncGeneratorFunction") => Err(self.refuse("must not be async")),
            Some("GeneratorFunction") => Err(self.refuse("must not be a generator")),
            _ => Ok(Some(value)),
        }
    }

    fn entries(&self) -> Result<Option<impl Entries>, FieldError> {
        let Some(value) = self.value else { return Ok(None) };
        let list = Object::from_raw(self.env.raw(), value.raw());
        let length = or_clear(self.env, list.get_array_length());
        let length = length.ok_or_else(|| self.refuse("must be an array of header names"))?;
        Ok(Some((0..length).map(move |index| or_clear(self.env, list.get_element(index)).and_then(string))))
    }

    fn capture(&self, default: &[&str]) -> Result<Vec<HeaderName>, FieldError> {
        match self.entries()? {
            Some(entries) => capture_list(&self.path, entries),
            None => capture_list(&self.path, default.iter().map(|name| Some((*name).to_owned()))),
        }
    }

    fn inject(&self) -> Result<Vec<HeaderName>, FieldError> {
        self.entries()?.map_or(Ok(Vec::new()), |entries| inject_list(&self.path, entries))
    }
}

fn is_record(value: Unknown) -> bool {
    type_of(value) == ValueType::Object && !value.is_array().unwrap_or(true)
}

/// Validates `value` as an instrument.
pub fn read<'env>(env: &'env Env, value: Unknown<'env>) -> Result<Declaration<'env>, FieldError> {
    if !is_record(value) {
        return Err(FieldError::new("instrument", "must be an object"));
    }
    let root = Field { env, path: String::new(), value: Some(value) };
    let kind = root.child("type")?;
    let kind = kind
        .value
        .and_then(number)
        .and_then(Kind::from_number)
        .ok_or_else(|| kind.refuse("must be an InstrumentKind (Custom, HTTP, Fetch, SQL, Redis or S3)"))?;
    let (name, version) = (root.child("name")?.text()?, root.child("version")?.text()?);

    let (captured, injected) = (root.child("captureAttributes")?, root.child("injectHeaders")?);
    let capture = HeaderLists {
        request: captured.child("requestHeaders")?.capture(&DEFAULT_REQUEST_CAPTURE)?,
        response: captured.child("responseHeaders")?.capture(&DEFAULT_RESPONSE_CAPTURE)?,
    };
    let capture_trailers = captured.child("responseTrailers")?.capture(&[])?;
    let inject =
        HeaderLists { request: injected.child("request")?.inject()?, response: injected.child("response")?.inject()? };

    let mut functions = Vec::new();
    for key in HOOKS.into_iter().chain([TRANSFORM]) {
        functions.extend(root.child(key)?.function()?.map(|function| (key, function)));
    }
    if functions.iter().all(|(key, _)| *key == TRANSFORM) {
        return Err(FieldError::new("instrument", format!("needs at least one hook ({})", HOOKS.join(", "))));
    }
    Ok(Declaration { instrument: Instrument { kind, name, version, capture, capture_trailers, inject }, functions })
}
