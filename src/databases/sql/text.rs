//! Writes `db.query.text`: each literal as `?`, no comments, and one `?` for a list after `IN`.

use super::lexer::{Kind, Token};

/// Takes a statement's tokens in order.
#[derive(Default)]
pub struct Text {
    written: String,
    follows_comment: bool,
    follows_in: bool,
    /// Where the list after an `IN` begins, and whether it has a second item, while it holds nothing but values.
    list: Option<(usize, bool)>,
    /// How many parentheses are open within that list, which may be of rows.
    depth: usize,
    follows_colon: bool,
}

impl Text {
    /// Adds the next token.
    pub fn push(&mut self, token: Token) {
        if token.kind == Kind::Comment {
            self.follows_comment = true;
            return;
        }
        let touches = |written: &str| written.ends_with(|last: char| !last.is_ascii_whitespace());
        if std::mem::take(&mut self.follows_comment) && token.kind != Kind::Space && touches(&self.written) {
            self.written.push(' ');
        }
        if token.kind != Kind::Space {
            self.follow_list(token);
        }
        self.written.push_str(if token.kind == Kind::Literal { "?" } else { token.text });
    }

    /// The whole text.
    pub fn finish(self) -> String {
        self.written.trim().to_owned()
    }

    fn follow_list(&mut self, token: Token) {
        // A cast or a named placeholder.
        let is_named = std::mem::replace(&mut self.follows_colon, token.is(":"));
        if std::mem::replace(&mut self.follows_in, token.is("in")) && token.is("(") {
            (self.list, self.depth) = (Some((self.written.len() + 1, false)), 0);
            return;
        }
        let Some((start, has_second)) = &mut self.list else { return };
        match token.text {
            "," => *has_second = true,
            "(" => self.depth += 1,
            ")" if self.depth > 0 => self.depth -= 1,
            ")" => {
                if *has_second {
                    self.written.replace_range(*start.., "?");
                }
                self.list = None;
            }
            ":" => {}
            _ if is_named || token.is("null") || matches!(token.kind, Kind::Literal | Kind::Placeholder) => {}
            _ => self.list = None,
        }
    }
}
