//! `tracehook.toml` as editors save it. Whatever its encoding and line ends, it is read as the same text and saved as it came.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use thiserror::Error;
use toml_edit::{Document, Item, Key, TableLike};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::limits;

/// The key of the table of services.
pub const SERVICES: &str = "services";
/// The key of a table of settings.
pub const TRACING: &str = "tracing";

/// What is wrong with a file, and on which line.
#[derive(Debug, Error, PartialEq, Eq)]
#[error("{line}: {cause}")]
pub struct FileError {
    /// Counted from 1.
    pub line: usize,
    /// Worded for the file's author, without the path or the line.
    pub cause: String,
}

impl FileError {
    /// An error at a byte of `text`.
    pub fn at(text: &[u8], offset: usize, cause: impl ToString) -> Self {
        Self { line: 1 + text.iter().take(offset).filter(|&&byte| byte == b'\n').count(), cause: cause.to_string() }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Encoding {
    #[default]
    Utf8,
    Utf16Little,
    Utf16Big,
}

/// How a file was saved.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Form {
    encoding: Encoding,
    has_mark: bool,
    /// `None` is a line feed.
    line_end: Option<&'static str>,
}

/// The text, with line feeds and no byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<(String, Form), FileError> {
    if bytes.len() > limits::CONFIG_FILE {
        return Err(FileError::at(bytes, limits::CONFIG_FILE, "the file is over 1 MB"));
    }
    // TOML starts with an ASCII character, so a zero byte gives UTF-16 away even without a mark.
    let encoding = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Encoding::Utf16Little,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Encoding::Utf16Big,
        _ => Encoding::Utf8,
    };
    let text = if encoding == Encoding::Utf8 {
        let cause = "this is not UTF-8 or UTF-16; save the file as UTF-8";
        String::from_utf8(bytes.to_vec())
            .map_err(|error| FileError::at(bytes, error.utf8_error().valid_up_to(), cause))?
    } else {
        let unit = if encoding == Encoding::Utf16Little { u16::from_le_bytes } else { u16::from_be_bytes };
        // An odd last byte becomes a lone surrogate, and so an error.
        let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xd800, unit));
        let mut text = String::new();
        for decoded in char::decode_utf16(units) {
            text.push(decoded.map_err(|_| FileError::at(text.as_bytes(), text.len(), "this is not valid UTF-16"))?);
        }
        text
    };
    let line_end = ["\r\n", "\r"].into_iter().find(|end| text.contains(end));
    let form = Form { encoding, has_mark: text.starts_with('\u{feff}'), line_end };
    Ok((text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"), form))
}

/// The tables of a decoded text, with the place of each key.
pub fn parse(text: &str) -> Result<Document<&str>, FileError> {
    Document::parse(text).map_err(|error| {
        let at = error.span().unwrap_or_default().start;
        match unclosed_string(text).filter(|&start| start <= at) {
            Some(start) => FileError::at(text.as_bytes(), start, "a string has no closing quote"),
            None => FileError::at(text.as_bytes(), at, error.message().trim().replace('\n', "; ")),
        }
    })
}

/// Where the first one starts. The parser would blame the next line that makes no sense after it.
fn unclosed_string(text: &str) -> Option<usize> {
    let mut strings = Source::new(text)
        .lex()
        .filter(|token| matches!(token.kind(), TokenKind::BasicString | TokenKind::LiteralString));
    let is_unclosed = |written: &[u8]| written.len() < 2 || written.first() != written.last();
    strings
        .find(|token| is_unclosed(&text.as_bytes()[token.span().start()..token.span().end()]))
        .map(|token| token.span().start())
}

/// A table's entries, with keys that know their place.
pub fn entries(table: &dyn TableLike) -> impl Iterator<Item = (&Key, &Item)> {
    table.iter().filter_map(|(key, _)| table.get_key_value(key))
}

/// The bytes of `text` in a form.
pub fn encode(text: &str, form: &Form) -> Vec<u8> {
    let text =
        format!("{}{}", if form.has_mark { "\u{feff}" } else { "" }, text.replace('\n', form.line_end.unwrap_or("\n")));
    match form.encoding {
        Encoding::Utf8 => text.into_bytes(),
        Encoding::Utf16Little => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Encoding::Utf16Big => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    }
}

/// A file's bytes, or just enough of them to know that it is too large. Anything but a file is refused, since opening a
/// pipe would block.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(limits::CONFIG_FILE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Replaces a file in one step, through any link and with its permissions, so that no reader sees half of it.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let permissions = fs::metadata(&path).ok().map(|metadata| metadata.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::other("it is read-only"));
    }
    let temporary = path.with_extension(format!("{}.tmp", std::process::id()));
    let mut file = File::create_new(&temporary)?;
    let outcome = (permissions.map_or(Ok(()), |permissions| file.set_permissions(permissions)))
        .and_then(|()| file.write_all(bytes))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&temporary, &path));
    outcome.inspect_err(|_| _ = fs::remove_file(&temporary))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn errors_have_their_line() {
        assert_eq!(decode(b"a = 1\n# caf\xe9\n").unwrap_err().line, 2);
        assert_eq!(decode(b"a\0\n\0b").unwrap_err().line, 2);
        assert_eq!(decode(&b"#\n".repeat(600_000)).unwrap_err().cause, "the file is over 1 MB");
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn every_form_reads_as_the_same_text_and_is_remembered(rest in "[a-z\n é😀]{0,20}", encoding in 0..3usize, has_mark: bool, line_end in 0..3usize) {
            let text = format!("#\n{rest}");
            let encoding = [Encoding::Utf8, Encoding::Utf16Little, Encoding::Utf16Big][encoding];
            let form = Form { encoding, has_mark, line_end: [None, Some("\r\n"), Some("\r")][line_end] };
            prop_assert_eq!(decode(&encode(&text, &form)), Ok((text, form)));
        }
    }
}
