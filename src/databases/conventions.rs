//! The OpenTelemetry conventions for the spans of databases and of S3. Hooks get the same attributes.

use std::borrow::Cow;

use super::sql::cache::Cache;
use super::{Command, DatabaseFacts, System, redis, sql};
use crate::attributes::{Attributes, Value, cut};
use crate::limits;

/// A call's span name and attributes. Without `is_whole`, those that no metric has may be left out.
pub fn describe<'a>(facts: &DatabaseFacts<'a>, is_whole: bool, cache: &'a mut Cache) -> (Cow<'a, str>, Attributes<'a>) {
    let mut known = Known(Vec::with_capacity(10));
    let command = facts.commands.first().copied().unwrap_or_default();
    let name = match System::named(facts.system) {
        Some(System::Sql(dialect)) if command.size.max(command.text.len()) > limits::STATEMENT => {
            known.statement(facts, "", sql::read_keyword(dialect, command.text).summary.into(), 0)
        }
        Some(System::Sql(dialect)) => {
            let sql::Reading { text, summary, statements } = cache.read(dialect, command.text);
            known.statement(facts, text, summary.into(), *statements)
        }
        Some(System::Redis) => known.commands(facts, is_whole).into(),
        Some(System::S3) => known.object(facts, command).into(),
        None => "".into(),
    };
    known.text("server.address", facts.address);
    known.number("server.port", facts.port.into(), 1);
    known.text("error.type", facts.error_type);
    (if name.is_empty() { facts.system.into() } else { name }, Attributes { entries: known.0, dropped: 0 })
}

/// Attributes under construction. Unknown facts are left out. Each method for a system returns the span's name.
struct Known<'a>(Vec<(&'a str, Value<'a>)>);

impl<'a> Known<'a> {
    #[inline(always)]
    fn text(&mut self, key: &'a str, text: impl Into<Cow<'a, str>>) {
        let mut text = text.into();
        cut(&mut text, limits::QUERY_TEXT);
        if !text.is_empty() {
            self.0.push((key, Value::Text(text)));
        }
    }

    fn number(&mut self, key: &'a str, number: usize, least: usize) {
        if number >= least {
            self.0.push((key, Value::Int(number as i64)));
        }
    }

    fn database(&mut self, facts: &DatabaseFacts<'a>, batch_size: usize) {
        self.text("db.system.name", facts.system);
        self.text("db.namespace", facts.namespace);
        self.number("db.operation.batch.size", batch_size, 2);
        self.text("db.response.status_code", facts.status_code);
    }

    fn statement(
        &mut self,
        facts: &DatabaseFacts<'a>,
        text: &'a str,
        summary: Cow<'a, str>,
        count: usize,
    ) -> Cow<'a, str> {
        self.database(facts, count);
        self.text("db.query.text", text);
        self.text("db.query.summary", summary.clone());
        summary
    }

    fn commands(&mut self, facts: &DatabaseFacts<'a>, is_whole: bool) -> String {
        let name = redis::operation_name(facts);
        self.database(facts, facts.batch_size);
        self.text("db.operation.name", name.clone());
        if is_whole {
            self.text("db.query.text", redis::query_text(&facts.commands));
        }
        name
    }

    fn object(&mut self, facts: &DatabaseFacts<'a>, command: Command<'a>) -> String {
        self.text("rpc.system", "aws-api");
        self.text("rpc.service", "S3");
        self.text("rpc.method", command.text);
        self.text("aws.s3.bucket", facts.namespace);
        self.text("aws.s3.key", command.key);
        ["S3.", command.text].concat()
    }
}
