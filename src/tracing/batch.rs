//! Reads the records that `js/tracing/record.ts` writes.
//!
//! A batch is a list of numbers and one text. A string is its length in UTF-16 units among the numbers, and that much of
//! the text; or `REPEAT - n`, for the same as the batch's nth string that was not empty. Each record is:
//!
//! ```text
//! parts, kind, start ms, duration ms, identity, parent id
//! if HAS_HTTP:    status, peer port, present, one string for each bit of `present` (see `http_facts!`)
//! if HAS_DETAILS: scope, name, status, status message, attributes,
//!                 dropped, count × (name, time ms, attributes), dropped, count × (identity, attributes)
//! identity:       flags, trace id, span id, trace state
//! attributes:     dropped, count × (key, value)
//! value:          a string, or a tag and its content
//! ```

use super::span::{Attributes, Event, Identity, Link, Span, Value};
use crate::limits;
use crate::w3c::tracestate;

/// The numbers that give a record its shape. TypeScript receives them from `bindings::tracing`.
#[allow(missing_docs)]
pub mod layout {
    pub const HAS_HTTP: u32 = 1;
    pub const HAS_DETAILS: u32 = 2;
    pub const EMPTY: i32 = -1;
    pub const NUMBER: i32 = -2;
    pub const TRUE: i32 = -3;
    pub const FALSE: i32 = -4;
    /// Followed by a string with one character per byte.
    pub const BYTES: i32 = -5;
    pub const LIST: i32 = -6;
    pub const MAP: i32 = -7;
    /// Followed by the digits as a string.
    pub const BIG_INTEGER: i32 = -8;
    /// This and every lower number stand for an earlier string.
    pub const REPEAT: i32 = -9;
}

macro_rules! http_facts {
    ($($field:ident)*) => {
        /// What an adapter saw of an HTTP exchange, unparsed. Unknown text is empty, and an unknown number is 0.
        #[derive(Debug, Default)]
        #[allow(missing_docs)]
        pub struct HttpFacts<'a> {
            pub status: u16,
            pub peer_port: u16,
            $(pub $field: &'a str,)*
        }

        impl<'a> Reader<'a> {
            fn http(&mut self) -> Option<HttpFacts<'a>> {
                let (status, peer_port, mut present) = (self.number()? as u16, self.number()? as u16, self.number()? as u32);
                let mut next = || {
                    let is_present = present & 1 != 0;
                    present >>= 1;
                    if is_present { self.string() } else { Some("") }
                };
                Some(HttpFacts { status, peer_port, $($field: next()?,)* })
            }
        }
    };
}

// From the lowest bit of `present` up.
http_facts! {
    method scheme authority credentials target route version peer_address user_agent
    forwarded forwarded_for forwarded_host forwarded_proto failure error_class
}

/// Finished spans as JavaScript handed them over.
#[derive(Debug, Default)]
#[allow(missing_docs)]
pub struct Batch {
    pub numbers: Vec<f64>,
    pub text: String,
    /// How many of the records are sampled spans. The others are there for the metrics.
    pub sampled: u64,
}

impl Batch {
    /// The memory that it holds.
    pub fn size(&self) -> usize {
        self.numbers.len() * size_of::<f64>() + self.text.len()
    }

    /// The records, up to the first one that is malformed.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let mut reader = Reader::new(&self.numbers, &self.text);
        std::iter::from_fn(move || reader.record())
    }
}

/// A span as the application left it, and the facts that [`super::conventions`] completes it from.
#[allow(missing_docs)]
pub struct Record<'a> {
    pub span: Span<'a>,
    pub http: Option<HttpFacts<'a>>,
}

struct Reader<'a> {
    numbers: std::slice::Iter<'a, f64>,
    text: &'a str,
    is_ascii: bool,
    /// 1 when lone surrogates at the end of one string and the start of the next have fused into one character.
    owed: usize,
    earlier: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn new(numbers: &'a [f64], text: &'a str) -> Self {
        Self { numbers: numbers.iter(), text, is_ascii: text.is_ascii(), owed: 0, earlier: Vec::with_capacity(1024) }
    }

    fn record(&mut self) -> Option<Record<'a>> {
        let (parts, kind, start) = (self.number()? as u32, self.number()? as u32, self.time()?);
        let end = start.saturating_add(self.time()?);
        let mut span =
            Span { kind, start, end, identity: self.identity()?, parent_id: self.string()?, ..Span::default() };
        let http = if parts & layout::HAS_HTTP != 0 { Some(self.http()?) } else { None };
        if parts & layout::HAS_DETAILS != 0 {
            span.scope = self.string()?;
            span.name = self.string()?.into();
            span.status = self.number()? as u32;
            span.status_message = self.string()?.into();
            span.attributes = self.attributes()?;
            span.dropped_events = self.number()? as u32;
            span.events =
                self.list(|r| Some(Event { name: r.string()?, time: r.time()?, attributes: r.attributes()? }))?;
            span.dropped_links = self.number()? as u32;
            span.links = self.list(|r| Some(Link { to: r.identity()?, attributes: r.attributes()? }))?;
        }
        Some(Record { span, http })
    }

    fn number(&mut self) -> Option<f64> {
        self.numbers.next().copied()
    }

    /// Milliseconds as nanoseconds. Multiplying the whole would lose the last digits of a timestamp.
    fn time(&mut self) -> Option<u64> {
        let milliseconds = self.number()?;
        let whole = milliseconds as u64;
        Some(whole.saturating_mul(1_000_000).saturating_add(((milliseconds - whole as f64) * 1e6 + 0.5) as u64))
    }

    fn string(&mut self) -> Option<&'a str> {
        let tag = self.number()?;
        self.string_for(tag as i32)
    }

    #[inline]
    fn string_for(&mut self, tag: i32) -> Option<&'a str> {
        match tag {
            0 => Some(""),
            1.. => self.take(tag as usize),
            ..=layout::REPEAT => self.earlier.get(layout::REPEAT.abs_diff(tag) as usize).copied(),
            _ => None,
        }
    }

    fn take(&mut self, units: usize) -> Option<&'a str> {
        let mut bytes = units;
        if !self.is_ascii {
            let (mut chars, mut taken) = (self.text.chars(), self.owed);
            while taken < units {
                taken += chars.next()?.len_utf16();
            }
            self.owed = taken - units;
            bytes = self.text.len() - chars.as_str().len();
        }
        let (string, rest) = self.text.split_at_checked(bytes)?;
        self.text = rest;
        self.earlier.push(string);
        Some(string)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.number()? as usize;
        let mut items = Vec::with_capacity(count.min(128));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Some(items)
    }

    fn identity(&mut self) -> Option<Identity<'a>> {
        let (flags, trace_id, span_id) = (self.number()? as u32, self.string()?, self.string()?);
        let trace_state = Some(self.string()?).filter(|text| !text.is_empty()).and_then(tracestate::normalize);
        Some(Identity { flags, trace_id, span_id, trace_state: trace_state.unwrap_or_default() })
    }

    fn attributes(&mut self) -> Option<Attributes<'a>> {
        let (dropped, count) = (self.number()? as u32, self.number()? as usize);
        let mut attributes = Attributes { dropped, entries: Vec::with_capacity(count.min(128)) };
        for _ in 0..count {
            attributes.set(self.string()?, self.value(0)?);
        }
        Some(attributes)
    }

    fn value(&mut self, depth: usize) -> Option<Value<'a>> {
        let tag = self.number()? as i32;
        Some(match tag {
            0.. | ..=layout::REPEAT => self.string_for(tag)?.into(),
            layout::EMPTY => Value::Empty,
            layout::NUMBER => number_value(self.number()?),
            layout::TRUE => Value::Bool(true),
            layout::FALSE => Value::Bool(false),
            layout::BYTES => Value::Bytes(self.string()?.chars().map(|c| c as u8).collect()),
            layout::BIG_INTEGER => self.string().map(|digits| digits.parse().map_or(digits.into(), Value::Int))?,
            _ if depth >= limits::ATTRIBUTE_DEPTH => return None,
            layout::LIST => Value::List(self.list(|r| r.value(depth + 1))?),
            layout::MAP => Value::Map(self.list(|r| Some((r.string()?, r.value(depth + 1)?)))?),
        })
    }
}

/// JavaScript has one kind of number, and OTLP two.
fn number_value(number: f64) -> Value<'static> {
    const LARGEST_EXACT: f64 = 9_007_199_254_740_991.0;
    let whole = number as i64;
    if whole as f64 == number && number.abs() <= LARGEST_EXACT { Value::Int(whole) } else { Value::Double(number) }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use proptest::prelude::*;

    /// A sampled server span for `GET /users/7?sig=secret`, and a manual child with three attributes.
    pub fn sample() -> Batch {
        let ids = ["0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331", "00f067aa0ba902b7"];
        let server = [1., 2., 1e12 + 0.5, 12.25, 1., 32., 16., 0., 0., 200., 0., 55., 3., 4., 9., 19., 10.];
        let manual = [2., 1., 1e12, 1., 1., 32., 16., 0., 16., 5., 4., 0., 0.];
        let attributes = [0., 3., 1., 3., 1., -2., f64::NAN, 1., -6., 2., -2., 7., -3., 0., 0., 0., 0.];
        let [trace, parent, child] = ids;
        Batch {
            numbers: [&server[..], &manual, &attributes].concat(),
            text: format!(
                "{trace}{parent}GEThttpa.test:81/users/7?sig=secret/users/:id{trace}{child}{parent}app\n1workaé😀bc"
            ),
            sampled: 2,
        }
    }

    #[test]
    fn reads_both_kinds_of_record() {
        let batch = sample();
        let [server, manual] = &batch.records().collect::<Vec<_>>()[..] else { panic!("two records") };
        let http = server.http.as_ref().unwrap();
        assert_eq!((http.method, http.authority, http.route, http.user_agent), ("GET", "a.test:81", "/users/:id", ""));
        assert_eq!((server.span.start, server.span.end), (1_000_000_000_000_500_000, 1_000_000_000_012_750_000));
        assert_eq!((&*manual.span.name, manual.span.attributes.text("a")), ("work", Some("é😀")));
        assert_eq!(manual.span.attributes.get("c"), Some(&Value::List(vec![Value::Int(7), Value::Bool(true)])));
    }

    #[test]
    fn fused_surrogates_do_not_shift_later_strings() {
        let mut reader = Reader::new(&[2., 2., 1.], "a😀bc");
        assert_eq!([reader.string(), reader.string(), reader.string()], [Some("a😀"), Some("b"), Some("c")]);
    }

    #[test]
    fn a_repeat_names_an_earlier_string() {
        let mut reader = Reader::new(&[1., 0., 2., -10., -9., -11.], "abc");
        let strings = [(); 6].map(|()| reader.string());
        assert_eq!(strings, [Some("a"), Some(""), Some("bc"), Some("bc"), Some("a"), None]);
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn damage_never_panics_or_invents_records(at in 0..47usize, value in prop_oneof![any::<f64>(), (-20..40).prop_map(f64::from)]) {
            let mut batch = sample();
            batch.numbers[at] = value;
            prop_assert!(batch.records().count() <= batch.numbers.len() / 9);
        }
    }
}
