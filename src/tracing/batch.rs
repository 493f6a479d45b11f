//! Reads the records that `js/tracing/record.ts` writes.
//!
//! A batch is a list of numbers and one text. A string is its length in UTF-16 units among the numbers, and that much of
//! the text; or `REPEAT - n`, for the same as the batch's nth string that was not empty. Each record is:
//!
//! ```text
//! parts, kind, start ms, duration ms
//! if HAS_IDENTITY: identity, parent id
//! if HAS_HTTP:    status, peer port, changed, one string for each bit of `changed` (see `http_facts!`)
//! if HAS_DETAILS: scope, name, status, status message, attributes,
//!                 dropped, count × (name, time ms, attributes), dropped, count × (identity, attributes)
//! identity:       flags, trace id, span id, trace state
//! id:             32 bits to a number, the highest first
//! attributes:     dropped, count × (key, value)
//! value:          a string, or a tag and its content
//! ```

use super::span::{Attributes, Event, Identity, Link, Span, Value, kind};
use crate::limits;
use crate::w3c::tracestate;

/// The numbers that give a record its shape. TypeScript receives them from `bindings::tracing`.
#[allow(missing_docs)]
pub mod layout {
    pub const HAS_HTTP: u32 = 1;
    pub const HAS_DETAILS: u32 = 2;
    pub const HAS_IDENTITY: u32 = 4;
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
            fn http(&mut self, kind: u32) -> Option<HttpFacts<'a>> {
                let side = usize::from(kind == kind::SERVER);
                let (status, peer_port, changed) = (self.number()? as u16, self.number()? as u16, self.number()? as u32);
                let mut bits = (0..u32::BITS).map(|bit| changed >> bit & 1 != 0);
                $(if bits.next()? {
                    self.last_http[side].$field = self.string()?;
                })*
                Some(HttpFacts { status, peer_port, ..self.last_http[side] })
            }
        }
    };
}

// From the lowest bit of `changed` up. The others are as in the batch's last HTTP record of that kind, or else empty.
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
    earlier: Vec<&'a str>,
    /// A client's and a server's.
    last_http: [HttpFacts<'a>; 2],
}

impl<'a> Reader<'a> {
    fn new(numbers: &'a [f64], text: &'a str) -> Self {
        Self {
            numbers: numbers.iter(),
            text,
            is_ascii: text.is_ascii(),
            earlier: Vec::with_capacity(256),
            last_http: Default::default(),
        }
    }

    fn record(&mut self) -> Option<Record<'a>> {
        let (parts, kind, start) = (self.number()? as u32, self.number()? as u32, self.time()?);
        let end = start.saturating_add(self.time()?);
        let mut span = Span { kind, start, end, ..Span::default() };
        if parts & layout::HAS_IDENTITY != 0 {
            (span.identity, span.parent_id) = (self.identity()?, self.id()?);
        }
        let http = if parts & layout::HAS_HTTP != 0 { Some(self.http(kind)?) } else { None };
        if parts & layout::HAS_DETAILS != 0 {
            span.scope = self.string()?;
            span.name = self.string()?.into();
            span.status = self.number()? as u32;
            span.status_message = self.string()?.into();
            span.attributes = self.attributes()?;
            span.dropped_events = self.number()? as u32;
            span.events =
                self.list(|r| Some(Event { name: r.string()?.into(), time: r.time()?, attributes: r.attributes()? }))?;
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

    #[inline(always)]
    fn string(&mut self) -> Option<&'a str> {
        let tag = self.number()?;
        self.string_for(tag as i32)
    }

    #[inline(always)]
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
            let (mut chars, mut taken) = (self.text.chars(), 0);
            while taken < units {
                taken += chars.next()?.len_utf16();
            }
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

    /// A span id, or half of a trace id.
    fn id(&mut self) -> Option<u64> {
        let (high, low) = (self.number()? as i32, self.number()? as i32);
        Some(u64::from(high as u32) << 32 | u64::from(low as u32))
    }

    fn identity(&mut self) -> Option<Identity> {
        let flags = self.number()? as u32;
        let (trace_id, span_id) = (u128::from(self.id()?) << 64 | u128::from(self.id()?), self.id()?);
        let trace_state = Some(self.string()?).filter(|text| !text.is_empty()).and_then(tracestate::normalize);
        Some(Identity { flags, trace_id, span_id, trace_state: trace_state.unwrap_or_default() })
    }

    fn attributes(&mut self) -> Option<Attributes<'a>> {
        let (dropped, count) = (self.number()? as u32, self.number()? as usize);
        let mut entries = Vec::with_capacity(count.min(128));
        for _ in 0..count {
            let key = self.string()?;
            // A push for each kind builds the value in its place, and spares a slow move.
            match self.number()? as i32 {
                tag @ (0.. | ..=layout::REPEAT) => entries.push((key, self.string_for(tag)?.into())),
                layout::NUMBER => entries.push((key, number_value(self.number()?))),
                tag => entries.push((key, self.rarer_value(tag, 0)?)),
            }
        }
        let mut attributes = Attributes { dropped, entries };
        // Keys that JavaScript told apart can become the same only by losing a lone surrogate.
        if !self.is_ascii {
            std::mem::take(&mut attributes.entries).into_iter().for_each(|(key, value)| attributes.set(key, value));
        }
        Some(attributes)
    }

    fn value(&mut self, depth: usize) -> Option<Value<'a>> {
        match self.number()? as i32 {
            tag @ (0.. | ..=layout::REPEAT) => Some(self.string_for(tag)?.into()),
            layout::NUMBER => Some(number_value(self.number()?)),
            tag => self.rarer_value(tag, depth),
        }
    }

    fn rarer_value(&mut self, tag: i32, depth: usize) -> Option<Value<'a>> {
        Some(match tag {
            layout::EMPTY => Value::Empty,
            layout::TRUE => Value::Bool(true),
            layout::FALSE => Value::Bool(false),
            layout::BYTES => Value::Bytes(self.string()?.chars().map(|c| c as u8).collect()),
            layout::BIG_INTEGER => self.string().map(|digits| digits.parse().map_or(digits.into(), Value::Int))?,
            _ if depth >= limits::ATTRIBUTE_DEPTH => return None,
            layout::LIST => Value::List(self.list(|r| r.value(depth + 1))?),
            layout::MAP => Value::Map(self.list(|r| Some((r.string()?, r.value(depth + 1)?)))?),
            _ => return None,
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

    /// How many of the sample's numbers are its first record.
    const SERVER_NUMBERS: usize = 22;

    /// A sampled server span for `GET /users/7?sig=secret`, and a manual child with three attributes.
    pub fn sample() -> Batch {
        let id = |id: u64| [f64::from((id >> 32) as i32), f64::from(id as i32)];
        let trace = [id(0x0af7_6519_16cd_43dd), id(0x8448_eb21_1c80_319c)].concat();
        let (parent, child) = (id(0xb7ad_6b71_6920_3331), id(0x00f0_67aa_0ba9_02b7));
        let http = [200., 0., 55., 3., 4., 9., 19., 10.];
        let server = [&[5., 2., 1e12 + 0.5, 12.25, 1.][..], &trace, &parent, &[0.], &id(0), &http].concat();
        let manual = [&[6., 1., 1e12, 1., 1.][..], &trace, &child, &[0.], &parent, &[5., 4., 0., 0.]].concat();
        let attributes = [0., 3., 1., 3., 1., -2., f64::NAN, 1., -6., 2., -2., 7., -3., 0., 0., 0., 0.];
        Batch {
            numbers: [&server[..], &manual, &attributes].concat(),
            text: "GEThttpa.test:81/users/7?sig=secret/users/:idapp\n1workaé😀bc".into(),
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
        assert_eq!(manual.span.identity.trace_id, 0x0af7_6519_16cd_43dd_8448_eb21_1c80_319c);
        assert_eq!((&*manual.span.name, manual.span.attributes.text("a")), ("work", Some("é😀")));
        assert_eq!(manual.span.attributes.get("c"), Some(&Value::List(vec![Value::Int(7), Value::Bool(true)])));
    }

    #[test]
    fn facts_that_did_not_change_are_those_of_the_last_record_of_that_kind() {
        let record = |kind: f64, changes: &[f64]| [&[1., kind, 0., 0., 200., 0.], changes].concat();
        let numbers = [record(2., &[3., 3., 4.]), record(3., &[1., 3.]), record(2., &[2., 0.])].concat();
        let batch = Batch { numbers, text: "GEThttpPUT".into(), sampled: 0 };
        let facts: Vec<_> =
            batch.records().flat_map(|record| record.http).map(|http| (http.method, http.scheme)).collect();
        assert_eq!(facts, [("GET", "http"), ("PUT", ""), ("GET", "")]);
    }

    #[test]
    fn lengths_count_utf16_units() {
        let mut reader = Reader::new(&[3., 1., 1.], "a😀éc");
        assert_eq!([reader.string(), reader.string(), reader.string()], [Some("a😀"), Some("é"), Some("c")]);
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
        fn damage_never_panics_and_spares_the_records_before_it(at in 0..57usize, value in prop_oneof![any::<f64>(), (-20..40).prop_map(f64::from)]) {
            let mut batch = sample();
            batch.numbers[at] = value;
            let routes: Vec<_> = batch.records().map(|record| record.http.map(|http| http.route)).collect();
            prop_assert!(at < SERVER_NUMBERS || routes[0] == Some("/users/:id"));
        }
    }
}
