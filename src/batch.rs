//! How the records of every signal cross from JavaScript: a list of numbers and one text.
//!
//! A string is its length in UTF-16 units among the numbers, and that much of the text; or `REPEAT - n`, for the same as
//! the batch's nth string that was not empty. `js/runtime/batch.ts` writes them.
//!
//! ```text
//! attributes: dropped, count × (key, value)
//! value:      a string, or a tag and its content
//! ```

use crate::attributes::{Attributes, Value};
use crate::limits;
use crate::signal::Signal;

/// The tags of values. TypeScript receives them from `bindings::layout`.
pub mod tag {
    /// `null`.
    pub const EMPTY: i32 = -1;
    /// Followed by the number.
    pub const NUMBER: i32 = -2;
    /// `true`.
    pub const TRUE: i32 = -3;
    /// `false`.
    pub const FALSE: i32 = -4;
    /// Followed by a string with one character per byte.
    pub const BYTES: i32 = -5;
    /// Followed by a count and that many values.
    pub const LIST: i32 = -6;
    /// Followed by a count and that many keys with their values.
    pub const MAP: i32 = -7;
    /// Followed by the digits as a string.
    pub const BIG_INTEGER: i32 = -8;
    /// This and every lower number stand for an earlier string.
    pub const REPEAT: i32 = -9;
}

/// Records as JavaScript handed them over.
///
/// Nothing in it is redacted yet, so it has no `Debug`.
#[derive(Default)]
pub struct Batch {
    /// Every number, tag and length.
    pub numbers: Vec<f64>,
    /// Every string, end to end.
    pub text: String,
    /// Whose records they are. Those of spans also feed the duration metrics.
    pub signal: Signal,
    /// How many items the account expects. An unsampled request is none, and neither is a measurement.
    pub items: u64,
}

impl Batch {
    /// The memory that it holds.
    pub fn size(&self) -> usize {
        self.numbers.len() * size_of::<f64>() + self.text.len()
    }
}

/// Takes a batch apart. Each method gives nothing where it is malformed.
pub struct Reader<'a> {
    numbers: std::slice::Iter<'a, f64>,
    text: &'a str,
    is_ascii: bool,
    earlier: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    /// At the start of a batch's numbers and text.
    pub fn new(numbers: &'a [f64], text: &'a str) -> Self {
        Self { numbers: numbers.iter(), text, is_ascii: text.is_ascii(), earlier: Vec::with_capacity(256) }
    }

    /// The next number as it is.
    pub fn number(&mut self) -> Option<f64> {
        self.numbers.next().copied()
    }

    /// Milliseconds as nanoseconds. Multiplying the whole would lose the last digits of a timestamp.
    pub fn time(&mut self) -> Option<u64> {
        let milliseconds = self.number()?;
        // The processor converts only signed numbers in one step.
        let whole = (milliseconds as i64).max(0);
        let rest = (((milliseconds - whole as f64) * 1e6 + 0.5) as i64).max(0);
        Some((whole as u64).saturating_mul(1_000_000).saturating_add(rest as u64))
    }

    /// A span's id, from 32 bits to a number, the highest first.
    pub fn span_id(&mut self) -> Option<u64> {
        let (high, low) = (self.number()? as i32, self.number()? as i32);
        Some(u64::from(high as u32) << 32 | u64::from(low as u32))
    }

    /// A trace's id, in the same way.
    pub fn trace_id(&mut self) -> Option<u128> {
        Some(u128::from(self.span_id()?) << 64 | u128::from(self.span_id()?))
    }

    /// The next string.
    #[inline(always)]
    pub fn string(&mut self) -> Option<&'a str> {
        let number = self.number()?;
        self.string_for(number as i32)
    }

    #[inline(always)]
    fn string_for(&mut self, number: i32) -> Option<&'a str> {
        match number {
            0 => Some(""),
            1.. => self.take(number as usize),
            ..=tag::REPEAT => self.earlier.get(tag::REPEAT.abs_diff(number) as usize).copied(),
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

    /// A count, and then that many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.number()? as usize;
        let mut items = Vec::with_capacity(count.min(128));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Some(items)
    }

    /// The next attributes.
    pub fn attributes(&mut self) -> Option<Attributes<'a>> {
        let dropped = self.number()? as u32;
        let count = self.number()? as u32;
        let mut attributes = Attributes { dropped, entries: Vec::with_capacity(count.min(128) as usize) };
        for _ in 0..count {
            let (key, tag) = (self.string()?, self.number()? as i32);
            // Most values are text, and one that is made here goes straight to its place.
            match tag {
                0.. | ..=tag::REPEAT => attributes.entries.push((key, self.string_for(tag)?.into())),
                _ => attributes.entries.push((key, self.value_for(tag, 0)?)),
            }
        }
        // Keys that JavaScript told apart can become the same only by losing a lone surrogate.
        if !self.is_ascii {
            std::mem::take(&mut attributes.entries).into_iter().for_each(|(key, value)| attributes.set(key, value));
        }
        Some(attributes)
    }

    /// The next value, which is `depth` lists and maps down.
    #[inline]
    pub fn value(&mut self, depth: usize) -> Option<Value<'a>> {
        let tag = self.number()? as i32;
        self.value_for(tag, depth)
    }

    fn value_for(&mut self, tag: i32, depth: usize) -> Option<Value<'a>> {
        Some(match tag {
            string @ (0.. | ..=tag::REPEAT) => self.string_for(string)?.into(),
            tag::NUMBER => number_value(self.number()?),
            tag::EMPTY => Value::Empty,
            tag::TRUE => Value::Bool(true),
            tag::FALSE => Value::Bool(false),
            tag::BYTES => Value::Bytes(self.string()?.chars().map(|c| c as u8).collect()),
            tag::BIG_INTEGER => self.string().map(|digits| digits.parse().map_or(digits.into(), Value::Int))?,
            _ if depth >= limits::ATTRIBUTE_DEPTH => return None,
            tag::LIST => Value::List(self.list(|r| r.value(depth + 1))?),
            tag::MAP => Value::Map(self.list(|r| Some((r.string()?, r.value(depth + 1)?)))?),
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
mod tests {
    use super::*;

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
}
