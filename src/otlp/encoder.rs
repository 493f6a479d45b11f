//! What protobuf and JSON have in common, so that each message is described once.

/// A field's protobuf number and JSON name.
#[derive(Clone, Copy)]
pub struct Field(pub u8, pub &'static str);

/// Appends fields to a buffer. Every method writes its field, even with a default value.
#[allow(missing_docs)]
pub trait Encoder: Sized {
    /// Appends to `buffer` whatever `write` encodes.
    fn append(buffer: &mut Vec<u8>, write: impl FnOnce(&mut Self));

    /// The outermost message.
    fn root(&mut self, body: impl FnOnce(&mut Self));
    fn message(&mut self, field: Field, body: impl FnOnce(&mut Self));
    /// A repeated field, whose `body` writes only elements.
    fn repeated(&mut self, field: Field, body: impl FnOnce(&mut Self));
    fn element(&mut self, field: Field, body: impl FnOnce(&mut Self));
    /// Elements that were encoded earlier.
    fn elements(&mut self, encoded: &[u8]);

    fn string(&mut self, field: Field, value: &str);
    /// A trace or span id.
    fn id<const SIZE: usize>(&mut self, field: Field, bytes: [u8; SIZE]);
    fn bytes(&mut self, field: Field, value: &[u8]);
    fn bool(&mut self, field: Field, value: bool);
    /// A `uint32` or an enum.
    fn uint32(&mut self, field: Field, value: u32);
    fn int64(&mut self, field: Field, value: i64);
    fn fixed32(&mut self, field: Field, value: u32);
    fn fixed64(&mut self, field: Field, value: u64);
    fn double(&mut self, field: Field, value: f64);
    fn fixed64s(&mut self, field: Field, values: &[u64]);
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
