//! Gathers spans and log records into traces, and decides when a trace has arrived. Nothing in OTLP says that one has.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::{Duration, Instant};

use super::remark::Remark;
use super::row::Row;
use super::view::View;
use crate::limits;

/// How long a trace that looks whole waits for stragglers.
pub const BRIEF_WAIT: Duration = Duration::from_millis(200);

const REMEMBERED_TRACES: usize = 64;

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
    remarks: Vec<Remark>,
    opened: Instant,
    last_arrival: Instant,
}

/// The traces that are still arriving.
pub struct Assembler {
    reach: Reach,
    /// How long any other trace waits after its latest span.
    patience: Duration,
    view: View,
    traces: HashMap<String, Trace>,
    held: usize,
    /// The log records that wait for nothing.
    loose: Vec<Remark>,
    /// The traces that were drawn last. A record that comes after its trace has nothing to wait for.
    drawn: VecDeque<String>,
}

impl Assembler {
    /// An empty assembler.
    pub fn new(reach: Reach, patience: Duration, view: View) -> Self {
        Self { reach, patience, view, traces: HashMap::new(), held: 0, loose: Vec::new(), drawn: VecDeque::new() }
    }

    /// Whether nothing is waiting.
    pub fn is_empty(&self) -> bool {
        self.traces.is_empty() && self.loose.is_empty()
    }

    /// Adds a span that arrived at `now`.
    pub fn add(&mut self, row: Row, now: Instant) {
        self.arrive(row.trace_id.clone(), now).rows.push(row);
    }

    /// Adds a log record in the same way.
    pub fn add_remark(&mut self, remark: Remark, now: Instant) {
        if remark.awaits_span && (self.traces.contains_key(&remark.trace_id) || !self.drawn.contains(&remark.trace_id))
        {
            self.arrive(remark.trace_id.clone(), now).remarks.push(remark);
        } else {
            self.loose.push(remark);
        }
    }

    fn arrive(&mut self, trace_id: String, now: Instant) -> &mut Trace {
        let trace = self.traces.entry(trace_id).or_insert(Trace {
            rows: Vec::new(),
            remarks: Vec::new(),
            opened: now,
            last_arrival: now,
        });
        trace.last_arrival = now;
        self.held += 1;
        trace
    }

    /// Draws and forgets the traces that are ready at `now`: all of them, if it is `None` or too many spans are waiting.
    pub fn take(&mut self, now: Option<Instant>) -> String {
        let now = now.filter(|_| self.held < limits::WAITING_TO_BE_DRAWN);
        let (reach, patience) = (self.reach, self.patience);
        let is_ready = |_: &String, trace: &mut Trace| {
            let Some(now) = now else { return true };
            // Work that logs without end must not keep its lines from being seen.
            let since = if trace.rows.is_empty() { trace.opened } else { trace.last_arrival };
            let quiet = now.duration_since(since);
            quiet >= patience || (quiet >= BRIEF_WAIT && !trace.rows.is_empty() && looks_whole(reach, &trace.rows))
        };
        let mut ready: Vec<(String, Trace)> = self.traces.extract_if(is_ready).collect();
        ready.sort_by_cached_key(|(_, trace)| trace.rows.iter().map(|row| row.start).min());
        let mut text = self.view.show(&[], &std::mem::take(&mut self.loose));
        for (id, Trace { rows, mut remarks, .. }) in ready {
            self.held -= rows.len() + remarks.len();
            remarks.sort_by_key(|remark| remark.time);
            text += &self.view.show(&rows, &remarks);
            self.drawn.push_front(id);
            self.drawn.truncate(REMEMBERED_TRACES);
        }
        text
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

    #[test]
    fn a_log_record_waits_only_for_a_span_that_may_still_come() {
        let (start, patience) = (Instant::now(), Duration::from_secs(6));
        let mut assembler = Assembler::new(Reach::Services, patience, View::default());
        let remark = |text: &str, trace_id: &str, awaits_span| Remark {
            text: text.into(),
            trace_id: trace_id.into(),
            awaits_span,
            ..Remark::default()
        };
        for remark in [remark("unsampled", "", false), remark("early", "", true), remark("orphan", "other", true)] {
            assembler.add_remark(remark, start);
        }
        assert_eq!(assembler.take(Some(start + BRIEF_WAIT)), "  unsampled\n");
        assembler.add(row("a", "", false), start);
        assert!(assembler.take(Some(start + BRIEF_WAIT)).ends_with("early\n\n"));
        assembler.add_remark(remark("late", "", true), start);
        assert_eq!([start, start + patience].map(|now| assembler.take(Some(now))), ["  late\n", "  orphan\n"]);
    }
}
