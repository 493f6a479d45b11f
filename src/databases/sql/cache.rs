//! Remembers the readings of recent statements.
//!
//! There are two generations. When the young one is full it becomes the old one, and a statement that is still in use moves
//! back at its next use. So statements with their values written in, which never repeat, cannot push out the others.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Dialect, Reading, read};
use crate::limits;

/// What an entry costs beyond its texts.
const OVERHEAD: usize = 192;

/// A map for each dialect.
type Generation = [HashMap<Box<str>, Arc<Reading>>; 3];

/// See the module's description.
#[derive(Default)]
pub struct Cache {
    young: Generation,
    old: Generation,
    young_bytes: usize,
    /// The last that was asked for.
    lent: Option<Arc<Reading>>,
}

impl Cache {
    /// What [`read`] gives.
    pub fn read(&mut self, dialect: Dialect, statement: &str) -> &Reading {
        let slot = dialect as usize;
        let reading = match self.young[slot].get(statement) {
            Some(reading) => Arc::clone(reading),
            None => self.admit(dialect, statement),
        };
        self.lent.insert(reading)
    }

    fn admit(&mut self, dialect: Dialect, statement: &str) -> Arc<Reading> {
        let slot = dialect as usize;
        let (key, reading) = self.old[slot]
            .remove_entry(statement)
            .unwrap_or_else(|| (statement.into(), read(dialect, statement).into()));
        let size = OVERHEAD + key.len() + reading.text.len() + reading.summary.len();
        if self.young_bytes + size > limits::STATEMENT_CACHE / 2 {
            (self.old, self.young_bytes) = (std::mem::take(&mut self.young), 0);
        }
        self.young_bytes += size;
        self.young[slot].insert(key, Arc::clone(&reading));
        reading
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_statement_in_use_is_read_once_however_many_others_pass() {
        let mut cache = Cache::default();
        cache.read(Dialect::Postgres, "SELECT a");
        Arc::make_mut(cache.young[0].get_mut("SELECT a").unwrap()).summary = "kept".into();
        for n in 0..50_000 {
            cache.read(Dialect::Postgres, &format!("SELECT {n}"));
            assert!(n % 1000 != 0 || cache.read(Dialect::Postgres, "SELECT a").summary == "kept");
        }
        assert!(cache.young[0].len() + cache.old[0].len() < limits::STATEMENT_CACHE / OVERHEAD);
    }

    #[test]
    fn each_dialect_has_its_own_reading() {
        let mut cache = Cache::default();
        let texts = [Dialect::Postgres, Dialect::MySql].map(|dialect| cache.read(dialect, "SELECT \"a\"").text.clone());
        assert_eq!(texts, ["SELECT \"a\"", "SELECT ?"]);
    }
}
