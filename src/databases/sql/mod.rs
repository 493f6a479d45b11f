//! Reads a statement once, for its sanitised text and its summary.
//!
//! There is no parser, so a statement of any grammar can be read. The [`lexer`] only has to know where literals and comments
//! end, and its tokens go to the text and the summary in one pass. The [`cache`] spares a repeated statement even that.

pub mod cache;
pub mod lexer;
mod summary;
#[cfg(test)]
pub(crate) mod tests;
mod text;
pub mod tokens;

use self::lexer::Kind;
use self::summary::Summary;
use self::text::Text;
use self::tokens::tokens;
use crate::limits;

/// Whose quoting rules apply, with that server's default settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// With `standard_conforming_strings`.
    Postgres,
    /// MariaDB too. A backslash escapes, and double quotes hold a string.
    MySql,
    /// See [`mod@tokens`] for its double quotes.
    Sqlite,
}

/// What may be exported of a statement.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    /// Empty if the statement does not lex, or is too long.
    pub text: String,
    /// Empty if it has no keyword.
    pub summary: String,
    /// How many statements the text has.
    pub statements: usize,
}

/// Takes time in proportion to the length.
pub fn read(dialect: Dialect, statement: &str) -> Reading {
    if statement.len() > limits::STATEMENT {
        return read_keyword(dialect, statement);
    }
    let (mut text, mut summary) = (Text::default(), Summary::default());
    for token in tokens(dialect, statement) {
        if token.kind == Kind::Fault {
            text = Text::default();
        } else {
            text.push(token);
            summary.push(token);
        }
    }
    let ((summary, statements), mut text) = (summary.finish(), text.finish());
    super::cut_to_limit(&mut text);
    text.shrink_to_fit();
    Reading { text, summary, statements }
}

/// For a statement that is too long to read, or for the start of one.
pub fn read_keyword(dialect: Dialect, statement: &str) -> Reading {
    let first = lexer::Lexer::new(dialect, statement).find(|token| !token.is_blank() && !token.is("("));
    let keyword = first.filter(|token| token.kind == Kind::Word && token.text.len() <= limits::QUERY_SUMMARY);
    Reading { summary: keyword.map(|token| token.text.to_owned()).unwrap_or_default(), ..Reading::default() }
}
