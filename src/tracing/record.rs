//! Reads the records of spans that `js/features/tracing/record.ts` writes. See [`crate::batch`] for strings and attributes.
//!
//! ```text
//! parts, kind, start ms, duration ms
//! if HAS_IDENTITY: identity, parent id
//! if HAS_HTTP:     status, peer port, changed, one string for each bit of `changed` (see `http_facts!`)
//! if HAS_DATABASE: port, batch size, system, namespace, address, batch, status code, error type,
//!                  count × (text, key, size)
//! if HAS_DETAILS:  scope, name, status, status message, attributes,
//!                  dropped, count × (name, time ms, attributes), dropped, count × (identity, attributes)
//! identity:        flags, trace id, span id, trace state
//! id:              32 bits to a number, the highest first
//! ```

use super::span::{Event, Identity, Link, Span, kind};
use crate::batch::{Batch, Reader};
use crate::databases::{Command, DatabaseFacts};
use crate::w3c::tracestate;

/// The bits of a record's first number. TypeScript receives them from `bindings::layout`.
pub mod part {
    /// It has the facts of an HTTP exchange.
    pub const HAS_HTTP: u32 = 1;
    /// It has what the application set.
    pub const HAS_DETAILS: u32 = 2;
    /// It is sampled.
    pub const HAS_IDENTITY: u32 = 4;
    /// It has the facts of a call to a database, a cache or an object store.
    pub const HAS_DATABASE: u32 = 8;
}

macro_rules! http_facts {
    ($($field:ident)*) => {
        /// What an adapter saw of an HTTP exchange, unparsed. Unknown text is empty, and an unknown number is 0.
        ///
        /// The target's query is not redacted yet, so it has no `Debug`.
        #[derive(Default)]
        pub struct HttpFacts<'a> {
            /// The response's.
            pub status: u16,
            /// The port at `peer_address`.
            pub peer_port: u16,
            $(#[doc = concat!("The fact `", stringify!($field), "`.")] pub $field: &'a str,)*
        }

        impl<'a> Records<'a> {
            fn http(&mut self, kind: u32) -> Option<HttpFacts<'a>> {
                let side = usize::from(kind == kind::SERVER);
                let (status, peer_port, changed) = (self.reader.number()? as u16, self.reader.number()? as u16, self.reader.number()? as u32);
                let mut bits = (0..u32::BITS).map(|bit| changed >> bit & 1 != 0);
                $(if bits.next()? {
                    self.last_http[side].$field = self.reader.string()?;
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

/// A span as the application left it, and the facts that the conventions complete it from.
pub struct Record<'a> {
    /// Not yet named, if it has facts.
    pub span: Span<'a>,
    /// For an HTTP exchange. A manual span has no facts.
    pub http: Option<HttpFacts<'a>>,
    /// For a call to a database, a cache or an object store.
    pub database: Option<DatabaseFacts<'a>>,
}

/// The records of a batch, up to the first one that is malformed.
pub fn records(batch: &Batch) -> impl Iterator<Item = Record<'_>> {
    let mut records = Records { reader: Reader::new(&batch.numbers, &batch.text), last_http: Default::default() };
    std::iter::from_fn(move || records.record())
}

struct Records<'a> {
    reader: Reader<'a>,
    /// A client's and a server's.
    last_http: [HttpFacts<'a>; 2],
}

impl<'a> Records<'a> {
    fn record(&mut self) -> Option<Record<'a>> {
        let (parts, kind, start) = (self.reader.number()? as u32, self.reader.number()? as u32, self.reader.time()?);
        let end = start.saturating_add(self.reader.time()?);
        let mut span = Span { kind, start, end, ..Span::default() };
        if parts & part::HAS_IDENTITY != 0 {
            (span.identity, span.parent_id) = (identity(&mut self.reader)?, self.reader.span_id()?);
        }
        let http = if parts & part::HAS_HTTP != 0 { Some(self.http(kind)?) } else { None };
        let database = if parts & part::HAS_DATABASE != 0 { Some(database(&mut self.reader)?) } else { None };
        if parts & part::HAS_DETAILS != 0 {
            span.scope = self.reader.string()?;
            span.name = self.reader.string()?.into();
            span.status = self.reader.number()? as u32;
            span.status_message = self.reader.string()?.into();
            span.attributes = self.reader.attributes()?;
            span.dropped_events = self.reader.number()? as u32;
            span.events = self
                .reader
                .list(|r| Some(Event { name: r.string()?.into(), time: r.time()?, attributes: r.attributes()? }))?;
            span.dropped_links = self.reader.number()? as u32;
            span.links = self.reader.list(|r| Some(Link { to: identity(r)?, attributes: r.attributes()? }))?;
        }
        Some(Record { span, http, database })
    }
}

fn database<'a>(reader: &mut Reader<'a>) -> Option<DatabaseFacts<'a>> {
    Some(DatabaseFacts {
        port: reader.number()? as u16,
        batch_size: reader.number()? as usize,
        system: reader.string()?,
        namespace: reader.string()?,
        address: reader.string()?,
        batch: reader.string()?,
        status_code: reader.string()?,
        error_type: reader.string()?,
        commands: reader.list(|r| Some(Command { text: r.string()?, key: r.string()?, size: r.number()? as usize }))?,
    })
}

fn identity(reader: &mut Reader) -> Option<Identity> {
    let flags = reader.number()? as u32;
    let (trace_id, span_id) = (reader.trace_id()?, reader.span_id()?);
    let trace_state = Some(reader.string()?).filter(|text| !text.is_empty()).and_then(tracestate::normalize);
    Some(Identity { flags, trace_id, span_id, trace_state: trace_state.unwrap_or_default() })
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::attributes::Value;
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
            ..Batch::default()
        }
    }

    #[test]
    fn reads_both_kinds_of_record() {
        let batch = sample();
        let [server, manual] = &records(&batch).collect::<Vec<_>>()[..] else { panic!("two records") };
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
        let batch = Batch { numbers, text: "GEThttpPUT".into(), ..Batch::default() };
        let facts: Vec<_> =
            records(&batch).flat_map(|record| record.http).map(|http| (http.method, http.scheme)).collect();
        assert_eq!(facts, [("GET", "http"), ("PUT", ""), ("GET", "")]);
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn damage_never_panics_and_spares_the_records_before_it(at in 0..57usize, value in prop_oneof![any::<f64>(), (-20..40).prop_map(f64::from)]) {
            let mut batch = sample();
            batch.numbers[at] = value;
            let routes: Vec<_> = records(&batch).map(|record| record.http.map(|http| http.route)).collect();
            prop_assert!(at < SERVER_NUMBERS || routes[0] == Some("/users/:id"));
        }
    }
}
