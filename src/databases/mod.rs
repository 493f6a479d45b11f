//! What may be said of a call to a database, a cache or an object store. No literal, argument or comment leaves here.

pub mod conventions;
pub mod message;
pub mod redis;
pub mod sql;

use crate::limits;

/// What was called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    /// A server, or a file, that takes SQL.
    Sql(sql::Dialect),
    /// Redis, or anything that speaks its protocol.
    Redis,
    /// An object store with S3's API.
    S3,
}

impl System {
    /// From the name that the adapters give it, which is `db.system.name` where there is one.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "postgresql" => Self::Sql(sql::Dialect::Postgres),
            "mysql" | "mariadb" => Self::Sql(sql::Dialect::MySql),
            "sqlite" => Self::Sql(sql::Dialect::Sqlite),
            "redis" => Self::Redis,
            "s3" => Self::S3,
            _ => return None,
        })
    }
}

/// One thing that was asked for.
///
/// It holds the application's values, so it has no `Debug`.
#[derive(Clone, Copy, Default)]
pub struct Command<'a> {
    /// A statement as it was written, a Redis command's name, or an S3 operation.
    pub text: &'a str,
    /// A Redis command's first argument, which may be a secret; or an object's key.
    pub key: &'a str,
    /// How many arguments a Redis command has. For a statement, its length, which is more than `text` has if it was cut.
    pub size: usize,
}

/// What an adapter saw of a call. Unknown text is empty, and an unknown number is 0.
#[derive(Default)]
pub struct DatabaseFacts<'a> {
    /// See [`System::named`].
    pub system: &'a str,
    /// The database, its index, or the bucket.
    pub namespace: &'a str,
    /// A host, or a socket's path.
    pub address: &'a str,
    /// The port at `address`.
    pub port: u16,
    /// `PIPELINE` or `MULTI`, if Redis commands were sent as one.
    pub batch: &'a str,
    /// How many commands that had. `commands` has the first few, and one that differs from them if any does.
    pub batch_size: usize,
    /// At least one, unless the driver did not tell.
    pub commands: Vec<Command<'a>>,
    /// The server's code for a failure.
    pub status_code: &'a str,
    /// Set exactly if the call failed.
    pub error_type: &'a str,
}

fn cut_to_limit(text: &mut String) {
    let end = (0..=limits::QUERY_TEXT.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    text.truncate(end.unwrap_or(0));
}
