//! Splits SQL into tokens by one dialect's quoting rules, in one pass and with no allocation.
//!
//! The tokenizer of `sqlparser` 0.64 is not used, because it gives parts of literals as words: after a backslash in
//! MySQL's `b'…'` or in PostgreSQL's continued `E'…'`, and in SQLite's `0XAB`.

use super::Dialect;

/// What a token is, as far as secrets and summaries go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// White space.
    Space,
    /// Without the line break that ends it.
    Comment,
    /// A keyword or an identifier.
    Word,
    /// An identifier with its quotes.
    Quoted,
    /// A string, number or boolean, with its prefix or sign.
    Literal,
    /// `?`, `?1` or `$1`. A named one is a mark and a word.
    Placeholder,
    /// Any other character.
    Mark,
    /// The rest of a statement whose quote or comment never closes.
    Fault,
}

/// A piece of a statement.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    /// What it is.
    pub kind: Kind,
    /// Exactly as it was written.
    pub text: &'a str,
}

impl Token<'_> {
    /// What stands before a statement's first token, and after its last.
    pub const NONE: Self = Self { kind: Kind::Space, text: "" };

    /// Whether it is this keyword, in any letter case, or this mark.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// Whether it is any of these.
    pub fn is_among(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// Whether the server skips it.
    pub fn is_blank(&self) -> bool {
        matches!(self.kind, Kind::Space | Kind::Comment)
    }
}

/// The tokens of a statement, which together are all of its text.
#[derive(Clone)]
pub struct Lexer<'a> {
    dialect: Dialect,
    rest: &'a str,
    /// The last token was a name or a `)`, so a sign or a dot that touches it is an operator.
    follows_operand: bool,
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let first = *self.rest.as_bytes().first()?;
        let (kind, length) = self.measure(first).unwrap_or((Kind::Fault, self.rest.len()));
        let (text, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.follows_operand = matches!(kind, Kind::Word | Kind::Quoted | Kind::Placeholder) || text == ")";
        Some(Token { kind, text })
    }
}

impl<'a> Lexer<'a> {
    /// At the start of `statement`.
    pub fn new(dialect: Dialect, statement: &'a str) -> Self {
        Self { dialect, rest: statement, follows_operand: false }
    }

    /// The byte at `index`, or 0 beyond the end.
    fn at(&self, index: usize) -> u8 {
        self.rest.as_bytes().get(index).copied().unwrap_or(0)
    }

    fn skip(&self, from: usize, wanted: impl Fn(u8) -> bool) -> usize {
        from + self.rest.as_bytes()[from..].iter().take_while(|&&byte| wanted(byte)).count()
    }

    /// The kind and the length of the next token, or nothing if it never ends.
    fn measure(&self, first: u8) -> Option<(Kind, usize)> {
        use Dialect::{MySql, Postgres, Sqlite};
        let second = self.at(1);
        Some(match (first, self.dialect) {
            _ if is_space(first) => (Kind::Space, self.skip(1, is_space)),
            (b'\'', _) | (b'"', MySql) => (Kind::Literal, self.quoted(0, self.dialect == MySql)?),
            (b'"', _) | (b'`', MySql | Sqlite) => (Kind::Quoted, self.quoted(0, false)?),
            (b'[', Sqlite) => (Kind::Quoted, self.rest.find(']')? + 1),
            (b'#', MySql) => (Kind::Comment, self.line_end(1)),
            (b'-', _) if second == b'-' && (self.dialect != MySql || self.at(2) <= b' ') => {
                (Kind::Comment, self.line_end(2))
            }
            (b'/', _) if second == b'*' => (Kind::Comment, self.block_comment()?),
            (b'$', Postgres | Sqlite) | (b'?', Sqlite) if second.is_ascii_digit() => {
                (Kind::Placeholder, self.skip(1, |byte| byte.is_ascii_digit()))
            }
            (b'?', _) => (Kind::Placeholder, 1),
            (b'$', Postgres) => self.dollar_quoted()?,
            (b'0'..=b'9', _) => (Kind::Literal, self.number(0)),
            (b'.', _) if !self.follows_operand && self.starts_number(0) => (Kind::Literal, self.number(0)),
            (b'+' | b'-', _) if !self.follows_operand && self.starts_number(1) => (Kind::Literal, self.number(1)),
            _ if is_in_word(first) => self.word()?,
            _ => (Kind::Mark, 1),
        })
    }

    /// The end of what the quote at `open` begins. A doubled quote stands for itself.
    fn quoted(&self, open: usize, has_escapes: bool) -> Option<usize> {
        let (bytes, quote) = (self.rest.as_bytes(), self.at(open));
        let mut at = open + 1;
        loop {
            at += memchr::memchr2(quote, if has_escapes { b'\\' } else { quote }, bytes.get(at..)?)?;
            if bytes[at] == quote && self.at(at + 1) != quote {
                return Some(at + 1);
            }
            at += 2;
        }
    }

    fn line_end(&self, from: usize) -> usize {
        self.skip(from, |byte| byte != b'\n' && (byte != b'\r' || self.dialect != Dialect::Postgres))
    }

    /// PostgreSQL's nest, SQLite's may be left open, and MySQL runs those that begin with `/*!`.
    fn block_comment(&self) -> Option<usize> {
        let is_code =
            self.dialect == Dialect::MySql && (self.at(2) == b'!' || (self.at(2), self.at(3)) == (b'M', b'!'));
        let (mut at, mut depth) = (2, 1);
        while depth > 0 {
            if at >= self.rest.len() {
                return (self.dialect == Dialect::Sqlite).then_some(self.rest.len());
            }
            (at, depth) = match (self.at(at), self.at(at + 1)) {
                (b'*', b'/') => (at + 2, depth - 1),
                (b'/', b'*') if self.dialect == Dialect::Postgres => (at + 2, depth + 1),
                (b'\'' | b'"', _) if is_code => (self.quoted(at, true)?, depth),
                _ => (at + 1, depth),
            };
        }
        Some(at)
    }

    fn dollar_quoted(&self) -> Option<(Kind, usize)> {
        let end = self.skip(1, |byte| byte != b'$' && is_in_word(byte));
        if self.at(end) != b'$' {
            return Some((Kind::Mark, 1));
        }
        let (tag, body) = self.rest.as_bytes().split_at(end + 1);
        Some((Kind::Literal, memchr::memmem::find(body, tag)? + 2 * tag.len()))
    }

    fn starts_number(&self, at: usize) -> bool {
        self.at(at + usize::from(self.at(at) == b'.')).is_ascii_digit()
    }

    /// Letters count as digits, which covers every base. It also takes MySQL's names that begin with a digit.
    fn number(&self, mut at: usize) -> usize {
        loop {
            at = self.skip(at, |byte| byte == b'.' || (byte != b'$' && is_in_word(byte)));
            let has_exponent = matches!((self.at(at - 1), self.at(at)), (b'e' | b'E', b'+' | b'-'));
            if !(has_exponent && self.at(at + 1).is_ascii_digit()) {
                return at;
            }
            at += 1;
        }
    }

    /// A word, or the string that it is a prefix of.
    fn word(&self) -> Option<(Kind, usize)> {
        let end = self.skip(1, is_in_word);
        let word = Token { kind: Kind::Word, text: &self.rest[..end] };
        let (is_postgres, is_mysql) = (self.dialect == Dialect::Postgres, self.dialect == Dialect::MySql);
        Some(match (self.at(end), self.at(end + 1)) {
            (b'\'', _) if is_postgres && word.is("e") => (Kind::Literal, self.escape_string(end)?),
            (b'\'', _) if word.is_among(&["b", "n", "x"]) || (is_mysql && word.text.starts_with('_')) => {
                (Kind::Literal, self.quoted(end, is_mysql)?)
            }
            (b'&', b'\'') if is_postgres && word.is("u") => (Kind::Literal, self.quoted(end + 1, false)?),
            _ if word.is_among(&["true", "false"]) => (Kind::Literal, end),
            _ => (Kind::Word, end),
        })
    }

    /// A string on a later line continues it, backslashes and all.
    fn escape_string(&self, mut open: usize) -> Option<usize> {
        loop {
            let end = self.quoted(open, true)?;
            open = self.skip(end, is_space);
            while (self.at(open), self.at(open + 1)) == (b'-', b'-') {
                open = self.skip(self.line_end(open), is_space);
            }
            if self.at(open) != b'\'' || !self.rest[end..open].contains(['\n', '\r']) {
                return Some(end);
            }
        }
    }
}

fn is_space(byte: u8) -> bool {
    byte == b' ' || (b'\t'..=b'\r').contains(&byte)
}

/// Every byte of a character beyond ASCII counts, so no token ends inside one.
fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}
