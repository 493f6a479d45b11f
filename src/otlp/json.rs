//! OTLP's JSON: ids in hex, enums as numbers, and 64-bit integers as strings.

use std::fmt::Arguments;
use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::encoder::{Encoder, Field};

/// Appends JSON to the buffer that it holds. Writing to a `Vec` cannot fail, so results are discarded.
pub struct Json(Vec<u8>);

impl Json {
    fn separate(&mut self) {
        if !matches!(self.0.last(), None | Some(b'{' | b'[')) {
            self.0.push(b',');
        }
    }

    fn key(&mut self, field: Field) {
        self.separate();
        for part in ["\"", field.1, "\":"] {
            self.0.extend_from_slice(part.as_bytes());
        }
    }

    fn scalar(&mut self, field: Field, value: Arguments) {
        self.key(field);
        _ = self.0.write_fmt(value);
    }
}

impl Encoder for Json {
    fn append(buffer: &mut Vec<u8>, write: impl FnOnce(&mut Self)) {
        let mut encoder = Self(std::mem::take(buffer));
        write(&mut encoder);
        *buffer = encoder.0;
    }

    fn root(&mut self, body: impl FnOnce(&mut Self)) {
        self.0.push(b'{');
        body(self);
        self.0.push(b'}');
    }

    fn message(&mut self, field: Field, body: impl FnOnce(&mut Self)) {
        self.key(field);
        self.root(body);
    }

    fn repeated(&mut self, field: Field, body: impl FnOnce(&mut Self)) {
        self.key(field);
        self.0.push(b'[');
        body(self);
        self.0.push(b']');
    }

    fn element(&mut self, _: Field, body: impl FnOnce(&mut Self)) {
        self.separate();
        self.root(body);
    }

    fn elements(&mut self, encoded: &[u8]) {
        self.separate();
        self.0.extend_from_slice(encoded);
    }

    fn string(&mut self, field: Field, value: &str) {
        self.key(field);
        _ = serde_json::to_writer(&mut self.0, value);
    }

    fn id<const SIZE: usize>(&mut self, field: Field, bytes: [u8; SIZE]) {
        self.key(field);
        self.0.push(b'"');
        let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
        self.0.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
        self.0.push(b'"');
    }

    fn bytes(&mut self, field: Field, value: &[u8]) {
        self.string(field, &STANDARD.encode(value));
    }

    fn bool(&mut self, field: Field, value: bool) {
        self.scalar(field, format_args!("{value}"));
    }

    fn uint32(&mut self, field: Field, value: u32) {
        self.scalar(field, format_args!("{value}"));
    }

    fn int64(&mut self, field: Field, value: i64) {
        self.scalar(field, format_args!("\"{value}\""));
    }

    fn fixed32(&mut self, field: Field, value: u32) {
        self.uint32(field, value);
    }

    fn fixed64(&mut self, field: Field, value: u64) {
        self.scalar(field, format_args!("\"{value}\""));
    }

    fn sfixed64(&mut self, field: Field, value: i64) {
        self.int64(field, value);
    }

    fn double(&mut self, field: Field, value: f64) {
        match value {
            f64::INFINITY => self.string(field, "Infinity"),
            f64::NEG_INFINITY => self.string(field, "-Infinity"),
            _ if value.is_nan() => self.string(field, "NaN"),
            _ => self.scalar(field, format_args!("{value:?}")),
        }
    }

    fn fixed64s(&mut self, field: Field, values: &[u64]) {
        let texts: Vec<String> = values.iter().map(u64::to_string).collect();
        self.scalar(field, format_args!("{}", serde_json::json!(texts)));
    }

    fn doubles(&mut self, field: Field, values: &[f64]) {
        self.scalar(field, format_args!("{}", serde_json::json!(values)));
    }
}
