//! Reads the records that `js/features/metrics/record.ts` writes. See [`crate::batch`] for strings and attributes.
//!
//! ```text
//! INSTRUMENT, id, kind, is whole, scope, name, description, unit, count × bound
//! ATTRIBUTES, slot, attributes
//! slot, value
//! EXEMPLAR, slot, value, time ms, trace id, span id
//! SAME_SPAN, slot, value, time ms
//! slot: an instrument's id × METRIC_SLOTS + the number that JavaScript has given to a set of its attributes
//! ```
//!
//! An instrument and a slot are declared before their first use, and hold for later batches. A slot may be declared anew.

use super::instrument::{Instrument, Kind};
use super::series::Exemplar;
use crate::attributes::Attributes;
use crate::batch::{Batch, Reader};

/// The first number of a record that is not a plain measurement. TypeScript receives them from `bindings::layout`.
pub mod head {
    /// Declares an instrument.
    pub const INSTRUMENT: i32 = -1;
    /// Declares a slot.
    pub const ATTRIBUTES: i32 = -2;
    /// A measurement inside a sampled span.
    pub const EXEMPLAR: i32 = -3;
    /// Another in the span of the batch's last `EXEMPLAR`.
    pub const SAME_SPAN: i32 = -4;
}

/// A declaration or a measurement.
pub enum Record<'a> {
    /// With its id.
    Instrument(usize, Instrument),
    /// With their slot.
    Attributes(usize, Attributes<'a>),
    /// A slot, and a finite value.
    Measurement(usize, f64, Option<Exemplar>),
}

/// The records of a batch, up to the first one that is malformed.
pub fn records(batch: &Batch) -> impl Iterator<Item = Record<'_>> {
    let mut reader = Reader::new(&batch.numbers, &batch.text);
    let mut span = None;
    std::iter::from_fn(move || record(&mut reader, &mut span))
}

#[inline(always)]
fn record<'a>(reader: &mut Reader<'a>, span: &mut Option<(u128, u64)>) -> Option<Record<'a>> {
    Some(match reader.number()? as i32 {
        slot @ 0.. => Record::Measurement(slot as usize, finite(reader)?, None),
        first @ (head::EXEMPLAR | head::SAME_SPAN) => {
            let (slot, value, time) = (reader.number()? as usize, finite(reader)?, reader.time()?);
            if first == head::EXEMPLAR {
                *span = Some((reader.trace_id()?, reader.span_id()?));
            }
            let (trace_id, span_id) = (*span)?;
            Record::Measurement(slot, value, Some(Exemplar { value, time, trace_id, span_id }))
        }
        head::ATTRIBUTES => Record::Attributes(reader.number()? as usize, reader.attributes()?),
        head::INSTRUMENT => Record::Instrument(
            reader.number()? as usize,
            Instrument {
                kind: *Kind::ALL.get(reader.number()? as usize)?,
                is_whole: reader.number()? != 0.0,
                scope: reader.string()?.to_owned(),
                name: reader.string()?.to_owned(),
                description: reader.string()?.to_owned(),
                unit: reader.string()?.to_owned(),
                bounds: reader.list(finite)?,
            },
        ),
        _ => return None,
    })
}

fn finite(reader: &mut Reader) -> Option<f64> {
    reader.number().filter(|number| number.is_finite())
}
