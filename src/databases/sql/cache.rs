//! Remembers the readings of recent statements.
//!
//! There are two generations. When the young one is full it becomes the old one, and a statement that is still in use moves
//! back at its next use. So statements with their values written in, which never repeat, cannot push out the others.

use std::collections::HashMap;

use super::{Dialect, Reading, read};
use crate::limits;

/// What an entry costs beyond its texts.
const OVERHEAD: usize = 192;

/// A map for each dialect.
type Generation = [HashMap<Box<str>, Reading>; 3];

/// See the module's description.
#[derive(Default)]
pub struct Cache {
    young: Generation,
    old: Generation,
    young_bytes: usize,
}

impl Cache {
    /// What [`read`] gives.
    pub fn read(&mut self, dialect: Dialect, statement: &str) -> Reading {
        let slot = dialect as usize;
        if let Some(reading) = self.young[slot].get(statement) {
            return reading.clone();
        }
        let (key, reading) =
            self.old[slot].remove_entry(statement).unwrap_or_else(|| (statement.into(), read(dialect, statement)));
        let size = OVERHEAD + key.len() + reading.text.len() + reading.summary.len();
        if self.young_bytes + size > limits::STATEMENT_CACHE / 2 {
            (self.old, self.young_bytes) = (std::mem::take(&mut self.young), 0);
        }
        self.young_bytes += size;
        self.young[slot].insert(key, reading.clone());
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
        cache.young[0].get_mut("SELECT a").unwrap().summary = "kept".into();
        for n in 0..50_000 {
            cache.read(Dialect::Postgres, &format!("SELECT {n}"));
            assert!(n % 1000 != 0 || cache.read(Dialect::Postgres, "SELECT a").summary == "kept");
        }
        assert!(cache.young[0].len() + cache.old[0].len() < limits::STATEMENT_CACHE / OVERHEAD);
    }

    #[test]
    fn each_dialect_has_its_own_reading() {
        let mut cache = Cache::default();
        let texts = [Dialect::Postgres, Dialect::MySql].map(|dialect| cache.read(dialect, "SELECT \"a\"").text);
        assert_eq!(texts, ["SELECT \"a\"", "SELECT ?"]);
    }
}
