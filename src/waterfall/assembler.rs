//! Gathers spans into traces, and decides when a trace has arrived. Nothing in OTLP says that one has.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use super::Row;
use super::view::View;
use crate::limits;

/// How long a trace that looks whole waits for stragglers.
pub const BRIEF_WAIT: Duration = Duration::from_millis(200);

/// Where the spans come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// One process: a trace looks whole once its entry span has ended.
    Process,
    /// Several services: a trace looks whole once it has a root, every parent, and an answer to every call but a database's.
    Services,
}

struct Trace {
    rows: Vec<Row>,
    last_arrival: Instant,
}

/// See the module's description.
pub struct Assembler {
    reach: Reach,
    /// How long any other trace waits after its latest span.
    patience: Duration,
    view: View,
    traces: HashMap<String, Trace>,
    held: usize,
}

impl Assembler {
    /// An empty assembler.
    pub fn new(reach: Reach, patience: Duration, view: View) -> Self {
        Self { reach, patience, view, traces: HashMap::new(), held: 0 }
    }

    /// Whether no trace is waiting.
    pub fn is_empty(&self) -> bool {
        self.traces.is_empty()
    }

    /// Adds a span that arrived at `now`.
    pub fn add(&mut self, row: Row, now: Instant) {
        let trace = self.traces.entry(row.trace_id.clone()).or_insert(Trace { rows: Vec::new(), last_arrival: now });
        trace.rows.push(row);
        trace.last_arrival = now;
        self.held += 1;
    }

    /// Draws and forgets the traces that are ready at `now`: all of them, if it is `None` or too many spans are waiting.
    pub fn take(&mut self, now: Option<Instant>) -> String {
        let now = now.filter(|_| self.held < limits::WAITING_TO_BE_DRAWN);
        let (reach, patience) = (self.reach, self.patience);
        let is_ready = |_: &String, trace: &mut Trace| {
            let Some(quiet) = now.map(|now| now.duration_since(trace.last_arrival)) else { return true };
            quiet >= patience || (quiet >= BRIEF_WAIT && looks_whole(reach, &trace.rows))
        };
        let mut ready: Vec<Vec<Row>> = self.traces.extract_if(is_ready).map(|(_, trace)| trace.rows).collect();
        self.held -= ready.iter().map(Vec::len).sum::<usize>();
        ready.sort_by_cached_key(|rows| rows.iter().map(|row| row.start).min());
        ready.iter().map(|rows| self.view.show(rows)).collect()
    }
}

fn looks_whole(reach: Reach, rows: &[Row]) -> bool {
    if reach == Reach::Process {
        return rows.iter().any(|row| row.is_entry);
    }
    let ids: HashSet<&str> = rows.iter().map(|row| row.span_id.as_str()).chain([""]).collect();
    let parents: HashSet<&str> = rows.iter().map(|row| row.parent_id.as_str()).collect();
    parents.is_subset(&ids) && rows.iter().all(|row| !row.is_client || parents.contains(row.span_id.as_str()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(span_id: &str, parent_id: &str, is_client: bool) -> Row {
        Row { span_id: span_id.into(), parent_id: parent_id.into(), is_client, ..Row::default() }
    }

    #[test]
    fn a_call_waits_for_its_answer_but_not_for_ever() {
        let (start, patience) = (Instant::now(), Duration::from_secs(6));
        let mut assembler = Assembler::new(Reach::Services, patience, View::default());
        assembler.add(row("a", "", false), start);
        assembler.add(row("b", "a", true), start);
        assert_eq!(assembler.take(Some(start + BRIEF_WAIT)), "");
        assembler.add(row("c", "b", false), start);
        assert!(assembler.take(Some(start + BRIEF_WAIT)).contains("3 spans"));

        assembler.add(row("d", "elsewhere", false), start);
        assert_eq!(assembler.take(Some(start + BRIEF_WAIT)), "");
        assert!(assembler.take(Some(start + patience)).contains("1 span"));
        assert!(assembler.is_empty());
    }
}
