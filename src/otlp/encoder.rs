//! What protobuf and JSON have in common, so that each message is described once.

/// A field's protobuf number and JSON name.
#[derive(Clone, Copy)]
pub struct Field(pub u8, pub &'static str);

/// Appends fields to a buffer. Every method writes its field, even with a default value.
pub trait Encoder: Sized {
    /// Appends to `buffer` whatever `write` encodes.
    fn append(buffer: &mut Vec<u8>, write: impl FnOnce(&mut Self));

    /// The outermost message.
    fn root(&mut self, body: impl FnOnce(&mut Self));
    /// A nested message, whose fields `body` writes.
    fn message(&mut self, field: Field, body: impl FnOnce(&mut Self));
    /// A repeated field, whose `body` writes only elements.
    fn repeated(&mut self, field: Field, body: impl FnOnce(&mut Self));
    /// One message of a repeated field. Protobuf tags each with `field`; JSON has already named the array.
    fn element(&mut self, field: Field, body: impl FnOnce(&mut Self));
    /// Elements or fields that were encoded earlier.
    fn elements(&mut self, encoded: &[u8]);

    /// UTF-8 text, which JSON escapes.
    fn string(&mut self, field: Field, value: &str);
    /// A trace or span id.
    fn id<const SIZE: usize>(&mut self, field: Field, bytes: [u8; SIZE]);
    /// Base64 in JSON, where an id is hex.
    fn bytes(&mut self, field: Field, value: &[u8]);
    /// A varint of 0 or 1 in protobuf.
    fn bool(&mut self, field: Field, value: bool);
    /// A `uint32` or an enum.
    fn uint32(&mut self, field: Field, value: u32);
    /// A varint in protobuf, and a decimal string in JSON.
    fn int64(&mut self, field: Field, value: i64);
    /// Four little-endian bytes in protobuf, and a number in JSON.
    fn fixed32(&mut self, field: Field, value: u32);
    /// Eight little-endian bytes in protobuf, and a decimal string in JSON.
    fn fixed64(&mut self, field: Field, value: u64);
    /// The same, with a sign.
    fn sfixed64(&mut self, field: Field, value: i64);
    /// JSON spells what is not finite as `"NaN"`, `"Infinity"` or `"-Infinity"`.
    fn double(&mut self, field: Field, value: f64);
    /// A whole repeated field: packed in protobuf, and an array of decimal strings in JSON.
    fn fixed64s(&mut self, field: Field, values: &[u64]);
    /// A whole repeated field, packed in protobuf. The values must be finite, or JSON has `null` for them.
    fn doubles(&mut self, field: Field, values: &[f64]);

    /// An element of about `size` bytes. A wrong guess costs only time.
    #[inline]
    fn sized_element(&mut self, field: Field, _size: usize, body: impl FnOnce(&mut Self)) {
        self.element(field, body);
    }

    /// An element that is a `KeyValue` holding a string, as most attributes are.
    #[inline]
    fn text_pair(&mut self, field: Field, key: &str, text: &str) {
        self.pair(field, key, |out| out.string(Field(1, "stringValue"), text));
    }

    /// An element that is a `KeyValue`.
    #[inline]
    fn pair(&mut self, field: Field, key: &str, value: impl FnOnce(&mut Self)) {
        self.element(field, |out| {
            out.string(Field(1, "key"), key);
            out.message(Field(2, "value"), value);
        });
    }

    /// A repeated field with one message for each item, or nothing if there are none.
    #[inline]
    fn each<T>(&mut self, field: Field, items: &[T], mut body: impl FnMut(&mut Self, &T)) {
        if !items.is_empty() {
            self.repeated(field, |out| items.iter().for_each(|item| out.element(field, |out| body(out, item))));
        }
    }
}

/// A text, unless it is empty.
pub(super) fn optional(out: &mut impl Encoder, field: Field, text: &str) {
    if !text.is_empty() {
        out.string(field, text);
    }
}

/// A number, unless it is 0.
pub(super) fn count(out: &mut impl Encoder, field: Field, number: u32) {
    if number != 0 {
        out.uint32(field, number);
    }
}
