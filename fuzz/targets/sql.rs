//! Any statement, in each dialect. It is also tried as the content of a literal, and as a server's message.
#![no_main]

use tracehook::databases::message::Known;
use tracehook::databases::sql::{Dialect, read, tokens::tokens};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for dialect in [Dialect::Postgres, Dialect::MySql, Dialect::Sqlite] {
        assert_eq!(tokens(dialect, text).map(|token| token.text).collect::<String>(), text);
        let reading = read(dialect, text);
        assert!(reading.text.len() <= text.len() && reading.summary.chars().count() <= 255);

        let escaped = if dialect == Dialect::MySql { text.replace('\\', r"\\") } else { text.to_owned() };
        let quoted = read(dialect, &format!("SELECT '{}' FROM t", escaped.replace('\'', "''")));
        assert_eq!((&*quoted.text, &*quoted.summary), ("SELECT ? FROM t", "SELECT t"));

        let mut known = Known::default();
        known.statement(dialect, text);
        known.sanitize(text);
    }
});
