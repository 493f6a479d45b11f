//! The lexer's tokens, with SQLite's double quotes told apart.
//!
//! SQLite reads `"abc"` as a string if no column has that name, which only its schema can tell. So one counts as a literal
//! where a value is usual, unless it is qualified or the statement has already used it as a name.

use std::collections::HashSet;

use super::Dialect;
use super::lexer::{Kind, Lexer, Token};

const BEFORE_VALUE: &[&str] =
    &["=", "<", ">", "|", "like", "glob", "match", "regexp", "is", "between", "then", "else", "default", "key"];

/// The tokens of a statement.
pub fn tokens(dialect: Dialect, statement: &str) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = Lexer::new(dialect, statement);
    let mut places = (dialect == Dialect::Sqlite && statement.contains('"')).then(Places::default);
    std::iter::from_fn(move || {
        let token = lexer.next()?;
        Some(match &mut places {
            Some(places) if !token.is_blank() => places.classify(token, &lexer),
            _ => token,
        })
    })
}

#[derive(Default)]
struct Places<'a> {
    names: HashSet<&'a str>,
    previous: Option<Token<'a>>,
    /// For each open parenthesis, whether it holds values.
    lists: Vec<bool>,
    closed_values: bool,
    awaits_upper_bound: bool,
}

impl<'a> Places<'a> {
    fn classify(&mut self, mut token: Token<'a>, rest: &Lexer) -> Token<'a> {
        let previous = self.previous.replace(token).unwrap_or(Token::NONE);
        let is_in_values = self.lists.last() == Some(&true);
        let is_upper_bound = previous.is("and") && std::mem::take(&mut self.awaits_upper_bound);
        let is_value_place = is_in_values || is_upper_bound || previous.is_among(BEFORE_VALUE);
        if token.is("(") {
            let is_next_row = previous.is(",") && self.closed_values;
            self.lists.push(is_in_values || is_next_row || previous.is_among(&["values", "in", "="]));
        } else if token.is(")") {
            self.closed_values = self.lists.pop() == Some(true);
        } else if token.is("between") {
            self.awaits_upper_bound = true;
        } else if let Some(list) = self.lists.last_mut().filter(|_| token.is("select")) {
            *list = false;
        } else if token.kind == Kind::Quoted && token.text.starts_with('"') {
            let is_qualified = previous.is(".") || rest.clone().next().is_some_and(|next| next.is("."));
            if !is_value_place || is_qualified {
                self.names.insert(token.text);
            } else if !self.names.contains(token.text) {
                token.kind = Kind::Literal;
            }
        }
        token
    }
}
