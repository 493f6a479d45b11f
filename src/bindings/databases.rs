//! For hooks and errors, which cannot wait for the pipeline's thread.

use std::cell::RefCell;

use napi::Either;
use napi_derive::napi;

use crate::attributes::Value;
use crate::databases::message::Known;
use crate::databases::sql::cache::Cache;
use crate::databases::{Command, DatabaseFacts, System, conventions};

thread_local! {
    static STATEMENTS: RefCell<Cache> = RefCell::default();
}

/// See [`DatabaseFacts`].
#[napi(object, object_to_js = false)]
pub struct Call {
    pub system: String,
    pub namespace: String,
    pub address: String,
    pub port: u32,
    pub batch: String,
    pub batch_size: u32,
    pub commands: Vec<GivenCommand>,
}

#[napi(object, object_to_js = false)]
pub struct GivenCommand {
    pub text: String,
    pub key: String,
    pub size: u32,
}

/// The attributes that a call's span has, unless it fails.
#[napi(catch_unwind)]
pub fn describe_call(call: Call) -> Vec<(String, Either<String, i64>)> {
    let commands = call.commands.iter().map(|it| Command { text: &it.text, key: &it.key, size: it.size as usize });
    let facts = DatabaseFacts {
        system: &call.system,
        namespace: &call.namespace,
        address: &call.address,
        port: call.port as u16,
        batch: &call.batch,
        batch_size: call.batch_size as usize,
        commands: commands.collect(),
        ..DatabaseFacts::default()
    };
    STATEMENTS.with_borrow_mut(|cache| {
        let (_, attributes) = conventions::describe(&facts, true, cache);
        let entries = attributes.entries.into_iter().filter_map(|(key, value)| match value {
            Value::Text(text) => Some((key.to_owned(), Either::A(text.into_owned()))),
            Value::Int(number) => Some((key.to_owned(), Either::B(number))),
            _ => None,
        });
        entries.collect()
    })
}

/// A driver's `message` without its values. `names` are identifiers that the error gives.
#[napi(catch_unwind)]
pub fn sanitize_message(
    message: String,
    system: String,
    statement: String,
    names: Vec<String>,
    values: Vec<String>,
) -> String {
    let mut known = Known::default();
    if let Some(System::Sql(dialect)) = System::named(&system) {
        known.statement(dialect, &statement);
    }
    names.iter().for_each(|name| known.name(name));
    values.iter().for_each(|value| known.value(value));
    known.sanitize(&message)
}
