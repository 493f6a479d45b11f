//! Decides the headers of a message that is made from others, in bounded memory.
//!
//! Values never come here, so any type passes through untouched: each kept header is given a slot, and TypeScript keeps
//! its value there. Only the trace context, which is merged member by member, is seen as text.

use std::collections::{HashMap, HashSet};

use crate::limits;
use crate::w3c::{SAMPLED, baggage, tracestate};

/// Kept whatever the mode. They have the first slots.
const IDS: [&str; 3] = ["correlation-id", "x-correlation-id", "x-request-id"];
/// An input's time would pass for the aggregate's.
const EVENT_TIME: &str = "_event_time";
/// Excess inputs that are remembered, so that repeats of them are not counted twice.
const REMEMBERED_EXCESS: usize = 4096;

/// Whose ordinary headers are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// No one's. The correlation and request ids are still kept.
    Drop,
    /// Only the earliest input's.
    First,
    /// Only the latest input's: each one replaces all that came before.
    Last,
    /// Everyone's, the later winning.
    Merge,
}

impl Mode {
    /// The modes of a batch. `preserve` differs from `merge` only for a single input, which needs no merging.
    pub const OF_BATCHES: [(&str, Self); 5] = [
        ("preserve", Self::Merge),
        ("drop", Self::Drop),
        ("first", Self::First),
        ("last", Self::Last),
        ("merge", Self::Merge),
    ];
    /// The sources of a join.
    pub const OF_JOINS: [(&str, Self); 4] =
        [("left", Self::First), ("right", Self::Last), ("merge", Self::Merge), ("none", Self::Drop)];
}

/// The span of an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    /// The trace id and then the span id.
    pub ids: String,
    /// The W3C trace flags, whose lowest bit means sampled.
    pub flags: u32,
    /// The `tracestate` header. One that is not valid counts as empty.
    pub trace_state: String,
}

/// Takes the inputs of one message, one at a time.
pub struct Merger {
    mode: Mode,
    is_aggregate: bool,
    link_limit: usize,
    has_input: bool,
    has_id: [bool; IDS.len()],
    slots: HashMap<String, usize>,
    trace_state: Vec<(String, String)>,
    excess: HashSet<String>,
    /// The distinct spans of the inputs, up to the limit.
    pub links: Vec<Source>,
    /// The others. Exact until there are more than can be remembered.
    pub dropped_links: u64,
    /// Whether any input was sampled, kept or not.
    pub is_sampled: bool,
    /// The merged `baggage` header.
    pub baggage: String,
    /// Whether a header was lost to the limit on names.
    pub has_overflowed: bool,
}

impl Merger {
    /// A merger with no input yet.
    pub fn new(mode: Mode, is_aggregate: bool, link_limit: usize) -> Self {
        Self {
            mode,
            is_aggregate,
            link_limit,
            has_input: false,
            has_id: [false; IDS.len()],
            slots: HashMap::new(),
            trace_state: Vec::new(),
            excess: HashSet::new(),
            links: Vec::new(),
            dropped_links: 0,
            is_sampled: false,
            baggage: String::new(),
            has_overflowed: false,
        }
    }

    /// Takes an input's distinct, lower-case names, and returns the slot in which each value is to be kept, if it is.
    pub fn add(&mut self, names: Vec<String>, source: Option<Source>, baggage: &str) -> Vec<Option<usize>> {
        if let Some(source) = source {
            self.add_source(source);
        }
        if !baggage.is_empty() && baggage != self.baggage {
            self.baggage = if self.later_wins() {
                baggage::merge([&self.baggage, baggage])
            } else {
                baggage::merge([&self.baggage, baggage, &self.baggage])
            };
        }
        if self.mode == Mode::Last {
            self.slots.clear();
        }
        let slots = names.into_iter().map(|name| self.slot_for(name)).collect();
        self.has_input = true;
        slots
    }

    /// The slots that hold the result.
    pub fn kept(&self) -> Vec<usize> {
        (IDS.len()..IDS.len() + self.slots.len()).chain((0..IDS.len()).filter(|&slot| self.has_id[slot])).collect()
    }

    /// The merged `tracestate` header.
    pub fn trace_state(&self) -> String {
        tracestate::write(self.trace_state.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect())
    }

    fn later_wins(&self) -> bool {
        matches!(self.mode, Mode::Last | Mode::Merge)
    }

    fn slot_for(&mut self, name: String) -> Option<usize> {
        if let Some(slot) = IDS.iter().position(|id| *id == name) {
            return (!std::mem::replace(&mut self.has_id[slot], true) || self.later_wins()).then_some(slot);
        }
        if self.mode == Mode::Drop
            || (self.mode == Mode::First && self.has_input)
            || (self.is_aggregate && name == EVENT_TIME)
        {
            return None;
        }
        let next = IDS.len() + self.slots.len();
        if self.slots.len() >= limits::MERGED_NAMES && !self.slots.contains_key(&name) {
            self.has_overflowed = true;
            return None;
        }
        Some(*self.slots.entry(name).or_insert(next))
    }

    fn add_source(&mut self, mut source: Source) {
        self.is_sampled |= source.flags & SAMPLED != 0;
        let members = tracestate::members(&source.trace_state).unwrap_or_default();
        let incoming = members.iter().map(|(key, value)| ((*key).to_owned(), (*value).to_owned()));
        // The winner's members go on the left, which is the end that survives the limit.
        if self.later_wins() {
            self.trace_state.retain(|(known, _)| members.iter().all(|(key, _)| key != known));
            self.trace_state.splice(..0, incoming);
        } else {
            let new: Vec<_> =
                incoming.filter(|(key, _)| self.trace_state.iter().all(|(known, _)| key != known)).collect();
            self.trace_state.extend(new);
        }
        self.trace_state.truncate(tracestate::MAX_MEMBERS);

        if self.links.iter().any(|link| link.ids == source.ids) || self.excess.contains(&source.ids) {
            return;
        }
        if self.links.len() < self.link_limit {
            source.trace_state = tracestate::write(members);
            return self.links.push(source);
        }
        if self.excess.len() == REMEMBERED_EXCESS {
            self.excess.clear();
        }
        self.excess.insert(source.ids);
        self.dropped_links += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs inputs of names through a merger, and returns each kept name with the input that it came from.
    fn winners(mode: Mode, inputs: &[&[&str]]) -> Vec<String> {
        let (mut merger, mut values) = (Merger::new(mode, true, 0), HashMap::new());
        for (n, names) in inputs.iter().enumerate() {
            let slots = merger.add(names.iter().map(|name| (*name).to_owned()).collect(), None, "");
            values
                .extend(slots.into_iter().zip(*names).filter_map(|(slot, name)| Some((slot?, format!("{name}:{n}")))));
        }
        merger.kept().iter().map(|slot| values[slot].clone()).collect()
    }

    fn source(n: usize, trace_state: &str) -> Option<Source> {
        Some(Source { ids: n.to_string(), flags: 0, trace_state: trace_state.into() })
    }

    #[test]
    fn each_mode_picks_its_headers_and_keeps_the_ids() {
        let inputs: [&[&str]; 3] =
            [&["a", "b", "_event_time"], &["x-request-id", "c"], &["b", "x-request-id", "_event_time"]];
        assert_eq!(winners(Mode::First, &inputs), ["a:0", "b:0", "x-request-id:1"]);
        assert_eq!(winners(Mode::Last, &inputs), ["b:2", "x-request-id:2"]);
        assert_eq!(winners(Mode::Merge, &inputs), ["a:0", "b:2", "c:1", "x-request-id:2"]);
        assert_eq!(winners(Mode::Drop, &inputs), ["x-request-id:1"]);
    }

    #[test]
    fn members_merge_with_the_modes_winner() {
        for (mode, state, baggage) in [(Mode::First, "a=1,b=1,c=2", "k=1,l=2"), (Mode::Last, "b=2,c=2,a=1", "k=2,l=2")]
        {
            let mut merger = Merger::new(mode, true, 9);
            merger.add(Vec::new(), source(1, "a=1,b=1"), "k=1");
            merger.add(Vec::new(), source(2, "b=2,c=2"), "k=2,l=2");
            merger.add(Vec::new(), source(3, "BAD=1"), "bad");
            assert_eq!((merger.trace_state().as_str(), merger.baggage.as_str()), (state, baggage));
        }
    }

    #[test]
    fn nothing_grows_with_the_inputs() {
        let mut merger = Merger::new(Mode::Merge, true, 128);
        for n in (0..5000).flat_map(|n| [n, n]) {
            merger.add(
                vec![format!("h{n}")],
                source(n, &format!("k{n}=v")),
                &format!("k{n}=v").repeat(usize::from(n < 200)),
            );
        }
        assert_eq!((merger.links.len(), merger.dropped_links, merger.trace_state.len()), (128, 4872, 32));
        assert_eq!((merger.kept().len(), merger.baggage.split(',').count()), (limits::MERGED_NAMES, 180));
        assert!(merger.has_overflowed && merger.excess.len() <= REMEMBERED_EXCESS);
    }
}
