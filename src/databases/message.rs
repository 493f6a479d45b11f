//! Takes the values out of a server's error message.
//!
//! A quoted part stays only if it is a known identifier. Servers do not escape the quotes within a value, so all goes from
//! the first unknown quote to the last. Some values are not quoted at all, so the words of the call's own values go too.

use std::collections::HashSet;

use super::sql::Dialect;
use super::sql::lexer::Kind;
use super::sql::tokens::tokens;
use crate::limits;

/// Servers translate their messages, and the quotes with them.
const QUOTES: [char; 12] = ['\'', '"', '`', '«', '»', '„', '“', '”', '‘', '’', '「', '」'];
/// Shorter words are too common to be taken for a value, unless they have a digit.
const SHORTEST_VALUE: usize = 4;
/// Words that messages are made of. They stay even if a value has them too.
const PROSE: &str = "check column connection constraint does duplicate entry error exist failed foreign from input \
    invalid line near null range relation syntax table that type unique value violates with wrong your";

/// What is known of a failed call. Names and values are kept in lower case.
#[derive(Default)]
pub struct Known {
    names: HashSet<String>,
    values: HashSet<String>,
}

impl Known {
    /// Adds an identifier that the error gives in a field of its own.
    pub fn name(&mut self, name: &str) {
        self.names.insert(name.to_lowercase());
    }

    /// Adds a parameter, an argument or a literal.
    pub fn value(&mut self, value: &str) {
        self.values.extend(value.split(|c| !is_in_word(c)).filter(|word| may_be_value(word)).map(str::to_lowercase));
    }

    /// Adds a statement's identifiers and literals.
    pub fn statement(&mut self, dialect: Dialect, statement: &str) {
        // With a quote missing, any word after the first literal may be a part of a value.
        let has_fault = tokens(dialect, statement).any(|token| token.kind == Kind::Fault);
        let mut is_trusted = true;
        for token in tokens(dialect, statement) {
            is_trusted &= !(has_fault && token.kind == Kind::Literal);
            match token.kind {
                Kind::Word if is_trusted => self.name(token.text),
                Kind::Quoted if is_trusted => self.name(&token.text[1..token.text.len() - 1]),
                Kind::Space | Kind::Mark | Kind::Placeholder => {}
                _ => self.value(token.text),
            }
        }
    }

    /// `message`, with `?` for whatever may be a value.
    pub fn sanitize(&self, message: &str) -> String {
        let message = message.char_indices().nth(limits::ERROR_MESSAGE).map_or(message, |(end, _)| &message[..end]);
        let quotes = find_quotes(message);
        let is_name = |pair: &[(usize, &str)]| self.is_name(&message[pair[0].0 + pair[0].1.len()..pair[1].0]);
        let unknown = &quotes[2 * quotes.chunks_exact(2).take_while(|pair| is_name(pair)).count()..];
        let Some((&(start, opening), rest)) = unknown.split_first() else { return self.without_values(message) };
        let rest = &rest[..rest.len() - 2 * rest.rchunks_exact(2).take_while(|pair| is_name(pair)).count()];
        // A message that the server cut short has no last quote.
        let after = rest.last().map_or(opening.into(), |&(end, _)| self.without_values(&message[end..]));
        [&self.without_values(&message[..start]), opening, "?", &after].concat()
    }

    fn is_name(&self, quoted: &str) -> bool {
        let quoted = quoted.trim().to_lowercase();
        self.names.contains(&quoted) || quoted.split('.').all(|part| self.names.contains(part))
    }

    fn without_values(&self, text: &str) -> String {
        let mut kept = String::with_capacity(text.len());
        for piece in text.split_inclusive(|c| !is_in_word(c)) {
            let word = piece.trim_end_matches(|c| !is_in_word(c));
            let lower = word.to_lowercase();
            let is_value = self.values.contains(&lower) && !self.names.contains(&lower);
            let is_secret = is_value && !PROSE.split_whitespace().any(|prose| prose == lower);
            kept.extend([if is_secret { "?" } else { word }, &piece[word.len()..]]);
        }
        kept
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn may_be_value(word: &str) -> bool {
    word.len() >= SHORTEST_VALUE || (word.len() > 1 && word.bytes().any(|byte| byte.is_ascii_digit()))
}

/// The apostrophe of `doesn't` is not among them.
fn find_quotes(message: &str) -> Vec<(usize, &str)> {
    let is_apostrophe = |at: usize| message[..at].ends_with('n') && message[at..].starts_with("'t ");
    message.match_indices(QUOTES).filter(|&(at, _)| !is_apostrophe(at)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::databases::sql::tests::with_secrets;

    fn sanitized(statement: &str, message: &str) -> String {
        let mut known = Known::default();
        known.statement(Dialect::Postgres, statement);
        ["shop", "users_key"].into_iter().for_each(|name| known.name(name));
        known.value("A bound value, p4ss");
        known.sanitize(message)
    }

    #[test]
    fn a_quoted_part_stays_only_if_it_is_an_identifier() {
        let cases = [
            ("relation \"users\" does not exist", "relation \"users\" does not exist"),
            ("Table 'shop.users' doesn't exist", "Table 'shop.users' doesn't exist"),
            ("violates unique constraint \"users_key\"", "violates unique constraint \"users_key\""),
            ("invalid input syntax for type integer: \"abc\"", "invalid input syntax for type integer: \"?\""),
            ("Duplicate entry 'O'Brien's x' for key 'EMAIL'", "Duplicate entry '?' for key 'EMAIL'"),
            ("in `shop`.`users` near 'x = 'y'' at line 1", "in `shop`.`users` near '?' at line 1"),
            ("near 'a message that was cut", "near '?'"),
            ("ungültige Eingabe: »abc«", "ungültige Eingabe: »?«"),
        ];
        for (message, expected) in cases {
            assert_eq!(sanitized("SELECT \"email\" FROM users", message), expected);
        }
    }

    #[test]
    fn values_that_are_not_quoted_go_too() {
        let statement = "DO $$ RAISE 'no card 4111 for alice in users' $$; TABLE users";
        assert_eq!(sanitized(statement, "no card 4111 for alice in users"), "no ? ? for ? in users");
        assert_eq!(sanitized("SELECT f($1)", "bad value p4ss"), "bad value ?");
        assert_eq!(sanitized("SELECT 'O'Brien'", "syntax error at \"Brien\""), "syntax error at \"?\"");
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn no_part_of_a_statement_that_a_message_repeats_has_a_secret((dialect, statement) in with_secrets(), from in 0..60usize, quote in "['\" ]") {
            let mut known = Known::default();
            known.statement(dialect, &statement);
            let repeated = statement.split_inclusive(' ').skip(from % 9).collect::<String>();
            let message = known.sanitize(&format!("near {quote}{repeated}{quote} in 't'"));
            prop_assert!(!message.contains("secret") && !message.contains("7357"), "{}", message);
        }
    }
}
