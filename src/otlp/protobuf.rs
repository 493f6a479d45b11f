//! The protobuf wire format.

use prost::encoding::{WireType, encode_key, encode_varint, encoded_len_varint};

use super::encoder::{Encoder, Field};

/// Appends protobuf to the buffer that it holds.
pub struct Protobuf(Vec<u8>);

impl Protobuf {
    #[inline]
    fn key(&mut self, field: Field, wire_type: WireType) {
        if field.0 < 16 {
            self.0.push(field.0 << 3 | wire_type as u8);
        } else {
            encode_key(field.0.into(), wire_type, &mut self.0);
        }
    }

    #[inline]
    fn varint(&mut self, value: u64) {
        if value < 128 { self.0.push(value as u8) } else { encode_varint(value, &mut self.0) }
    }

    /// Writes the length of all that follows the `kept` bytes at `at`, in as many bytes as it needs.
    fn fit_length(&mut self, at: usize, kept: usize) {
        let length = self.0.len() - at - kept;
        let mut prefix = [0; 10];
        encode_varint(length as u64, &mut &mut prefix[..]);
        let prefix = &prefix[..encoded_len_varint(length as u64)];
        if prefix.len() == kept {
            self.0[at..at + kept].copy_from_slice(prefix);
        } else {
            self.0.splice(at..at + kept, prefix.iter().copied());
        }
    }
}

impl Encoder for Protobuf {
    fn append(buffer: &mut Vec<u8>, write: impl FnOnce(&mut Self)) {
        let mut encoder = Self(std::mem::take(buffer));
        write(&mut encoder);
        *buffer = encoder.0;
    }

    fn root(&mut self, body: impl FnOnce(&mut Self)) {
        body(self);
    }

    /// A length comes before its message. One byte is kept for it, which is enough for most, so nothing is sized twice.
    #[inline]
    fn message(&mut self, field: Field, body: impl FnOnce(&mut Self)) {
        self.key(field, WireType::LengthDelimited);
        let at = self.0.len();
        self.0.push(0);
        body(self);
        let length = self.0.len() - at - 1;
        if length < 128 { self.0[at] = length as u8 } else { self.fit_length(at, 1) }
    }

    #[inline]
    fn repeated(&mut self, _: Field, body: impl FnOnce(&mut Self)) {
        body(self);
    }

    #[inline]
    fn element(&mut self, field: Field, body: impl FnOnce(&mut Self)) {
        self.message(field, body);
    }

    #[inline]
    fn sized_element(&mut self, field: Field, size: usize, body: impl FnOnce(&mut Self)) {
        self.key(field, WireType::LengthDelimited);
        let (at, kept) = (self.0.len(), encoded_len_varint(size as u64));
        self.0.resize(at + kept, 0);
        body(self);
        self.fit_length(at, kept);
    }

    /// In a short pair every length is one byte, and all of them are known beforehand.
    #[inline]
    fn text_pair(&mut self, field: Field, key: &str, text: &str) {
        let length = key.len() + text.len() + 6;
        if length >= 128 || field.0 >= 16 {
            return self.pair(field, key, |out| out.string(Field(1, "stringValue"), text));
        }
        let tag = |number: u8| number << 3 | WireType::LengthDelimited as u8;
        self.0.extend_from_slice(&[tag(field.0), length as u8, tag(1), key.len() as u8]);
        self.0.extend_from_slice(key.as_bytes());
        self.0.extend_from_slice(&[tag(2), text.len() as u8 + 2, tag(1), text.len() as u8]);
        self.0.extend_from_slice(text.as_bytes());
    }

    fn elements(&mut self, encoded: &[u8]) {
        self.0.extend_from_slice(encoded);
    }

    #[inline]
    fn string(&mut self, field: Field, value: &str) {
        self.bytes(field, value.as_bytes());
    }

    #[inline]
    fn id<const SIZE: usize>(&mut self, field: Field, bytes: [u8; SIZE]) {
        self.bytes(field, &bytes);
    }

    #[inline]
    fn bytes(&mut self, field: Field, value: &[u8]) {
        self.key(field, WireType::LengthDelimited);
        self.varint(value.len() as u64);
        self.0.extend_from_slice(value);
    }

    fn bool(&mut self, field: Field, value: bool) {
        self.uint32(field, value.into());
    }

    fn uint32(&mut self, field: Field, value: u32) {
        self.int64(field, value.into());
    }

    #[inline]
    fn int64(&mut self, field: Field, value: i64) {
        self.key(field, WireType::Varint);
        self.varint(value as u64);
    }

    fn fixed32(&mut self, field: Field, value: u32) {
        self.key(field, WireType::ThirtyTwoBit);
        self.0.extend_from_slice(&value.to_le_bytes());
    }

    fn fixed64(&mut self, field: Field, value: u64) {
        self.key(field, WireType::SixtyFourBit);
        self.0.extend_from_slice(&value.to_le_bytes());
    }

    fn sfixed64(&mut self, field: Field, value: i64) {
        self.fixed64(field, value as u64);
    }

    fn double(&mut self, field: Field, value: f64) {
        self.fixed64(field, value.to_bits());
    }

    fn fixed64s(&mut self, field: Field, values: &[u64]) {
        self.message(field, |out| out.0.extend(values.iter().flat_map(|value| value.to_le_bytes())));
    }

    fn doubles(&mut self, field: Field, values: &[f64]) {
        self.message(field, |out| out.0.extend(values.iter().flat_map(|value| value.to_le_bytes())));
    }
}
