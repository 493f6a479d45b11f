//! Remembers the readings of recent statements.
//!
//! There are two generations. When the young one is full it becomes the old one, and a statement that is still in use moves
//! back at its next use. So statements with their values written in, which never repeat, cannot push out the others.

use std::collections::HashMap;

use super::{Dialect, Reading, read};
use crate::limits;

/// What an entry costs beyond its texts.
const OVERHEAD: usize = 192;

#[derive(Default)]
struct Generation {
    /// For each dialect, where a statement's reading is. A place borrows nothing, so one lookup serves a hit and a miss.
    places: [HashMap<Box<str>, usize>; 3],
    readings: Vec<Reading>,
    bytes: usize,
}

/// The readings of recent statements, within [`limits::STATEMENT_CACHE`].
#[derive(Default)]
pub struct Cache {
    young: Generation,
    old: Generation,
}

impl Cache {
    /// What [`read`] gives.
    pub fn read(&mut self, dialect: Dialect, statement: &str) -> &Reading {
        let place = match self.young.places[dialect as usize].get(statement) {
            Some(&place) => place,
            None => self.admit(dialect, statement),
        };
        &self.young.readings[place]
    }

    /// Returns the statement's place in the young generation.
    fn admit(&mut self, dialect: Dialect, statement: &str) -> usize {
        let (key, reading) = match self.old.places[dialect as usize].remove_entry(statement) {
            Some((key, place)) => (key, std::mem::take(&mut self.old.readings[place])),
            None => (statement.into(), read(dialect, statement)),
        };
        let size = OVERHEAD + key.len() + reading.text.len() + reading.summary.len();
        if self.young.bytes + size > limits::STATEMENT_CACHE / 2 {
            self.old = std::mem::take(&mut self.young);
        }
        let place = self.young.readings.len();
        self.young.places[dialect as usize].insert(key, place);
        self.young.readings.push(reading);
        self.young.bytes += size;
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_statement_in_use_is_read_once_however_many_others_pass() {
        let mut cache = Cache::default();
        cache.read(Dialect::Postgres, "SELECT a");
        cache.young.readings[0].summary = "kept".into();
        for n in 0..50_000 {
            cache.read(Dialect::Postgres, &format!("SELECT {n}"));
            assert!(n % 1000 != 0 || cache.read(Dialect::Postgres, "SELECT a").summary == "kept");
        }
        assert!(cache.young.readings.len() + cache.old.readings.len() < limits::STATEMENT_CACHE / OVERHEAD);
    }

    #[test]
    fn each_dialect_has_its_own_reading() {
        let mut cache = Cache::default();
        let texts = [Dialect::Postgres, Dialect::MySql].map(|dialect| cache.read(dialect, "SELECT \"a\"").text.clone());
        assert_eq!(texts, ["SELECT \"a\"", "SELECT ?"]);
    }
}
