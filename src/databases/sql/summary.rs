//! Writes `db.query.summary`: the operations and their targets, as they were written.

use super::lexer::{Kind, Token};
use crate::limits;

const WRITES: &[&str] = &["insert", "update", "delete", "merge", "replace"];
const DEFINITIONS: &[&str] = &["create", "alter", "drop"];
/// First words that a target follows.
const TAKE_TARGET: &[&str] = &["insert", "update", "merge", "replace", "truncate", "call", "copy", "lock"];
const OBJECTS: &[&str] =
    &["table", "index", "view", "schema", "database", "sequence", "type", "extension", "role", "user"];
/// Objects whose definition may hold statements between `BEGIN` and `END`.
const ROUTINES: &[&str] = &["trigger", "function", "procedure", "event"];
/// What may stand where a target is expected.
const BEFORE_TARGET: &[&str] = &[
    "into",
    "only",
    "lateral",
    "if",
    "not",
    "exists",
    "concurrently",
    "on",
    "or",
    "ignore",
    "replace",
    "abort",
    "fail",
    "rollback",
    "low_priority",
    "high_priority",
    "delayed",
];
/// What ends a list of tables.
const CLAUSES: &[&str] = &[
    "where",
    "group",
    "having",
    "window",
    "order",
    "limit",
    "offset",
    "fetch",
    "for",
    "union",
    "intersect",
    "except",
    "set",
    "values",
    "returning",
    "into",
    "update",
    "when",
];

/// A statement, or what a parenthesis holds.
#[derive(Clone, Copy, Default)]
struct Level {
    /// Without an operation, `FROM` is a part of an expression, as in `EXTRACT(DAY FROM …)`.
    has_operation: bool,
    is_table_list: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Expected {
    #[default]
    Nothing,
    Object,
    Target,
    /// A target has been read, and a dot would continue it.
    Dot,
    Part,
}

/// The summary of one statement.
#[derive(Default)]
struct Statement<'a> {
    words: Vec<String>,
    lead: Option<Token<'a>>,
    previous: Option<Token<'a>>,
    level: Level,
    outer: Vec<Level>,
    expected: Expected,
    is_routine: bool,
    /// The open `BEGIN`s and `CASE`s of a routine.
    blocks: usize,
}

impl<'a> Statement<'a> {
    fn push(&mut self, token: Token<'a>) {
        let previous = self.previous.replace(token).unwrap_or(Token::NONE);
        let expected = std::mem::take(&mut self.expected);
        if self.is_routine {
            self.count_blocks(token, previous);
        }
        match (token.kind, expected) {
            (Kind::Mark, _) => self.mark(token, expected),
            (Kind::Word | Kind::Quoted, Expected::Part) => {
                self.words.last_mut().into_iter().for_each(|target| target.extend([".", token.text]));
                self.expected = Expected::Dot;
            }
            (Kind::Word, Expected::Object) => self.object(token),
            (Kind::Word, Expected::Target) if token.is_among(BEFORE_TARGET) => self.expected = expected,
            (Kind::Word, Expected::Target) if token.is("table") && previous.is_among(TAKE_TARGET) => self.object(token),
            (Kind::Word | Kind::Quoted, Expected::Target) if !token.is_among(&["select", "with", "values", "set"]) => {
                self.words.push(token.text.to_owned());
                self.expected = Expected::Dot;
            }
            (Kind::Word, _) if !previous.is(".") => self.word(token, previous),
            _ => {}
        }
    }

    fn mark(&mut self, token: Token, expected: Expected) {
        match token.text {
            _ if expected == Expected::Object => self.expected = expected,
            "." if expected == Expected::Dot => self.expected = Expected::Part,
            "," if self.level.is_table_list => self.expected = Expected::Target,
            "(" => {
                let is_join = expected == Expected::Target;
                let inner = Level { has_operation: is_join, is_table_list: is_join };
                self.outer.push(std::mem::replace(&mut self.level, inner));
                self.expected = if is_join { expected } else { Expected::Nothing };
            }
            ")" => self.level = self.outer.pop().unwrap_or_default(),
            _ => {}
        }
    }

    fn word(&mut self, token: Token<'a>, previous: Token) {
        let Some(lead) = self.lead else {
            self.lead = Some(token);
            return self.operation(token);
        };
        // Elsewhere these words are clauses and functions, as in `FOR UPDATE`.
        let may_write = (lead.is("with") && previous.is_among(&["(", ")"]) && !token.is("replace"))
            || (lead.is("explain") && self.words.len() == 1);
        if lead.is_among(&["grant", "revoke"]) || self.is_routine {
        } else if token.is("select") || (may_write && token.is_among(WRITES)) {
            self.operation(token);
        } else if token.is("transaction") && previous.is("start") {
            self.words.push(token.text.to_owned());
        } else if self.level.has_operation && self.opens_table_list(token, previous) {
            (self.level.is_table_list, self.expected) = (true, Expected::Target);
        } else if self.level.is_table_list && token.is_among(CLAUSES) {
            self.level.is_table_list = false;
        }
    }

    fn opens_table_list(&self, token: Token, previous: Token) -> bool {
        token.is_among(&["join", "straight_join"]) && !previous.is("select")
            || (token.is("from") && !previous.is("distinct"))
    }

    fn operation(&mut self, token: Token) {
        if token.is("with") {
            return;
        }
        self.words.push(token.text.to_owned());
        self.level = Level { has_operation: token.is("select") || token.is_among(WRITES), is_table_list: false };
        if token.is_among(DEFINITIONS) {
            self.expected = Expected::Object;
        } else if token.is_among(TAKE_TARGET) {
            self.expected = Expected::Target;
        }
    }

    fn object(&mut self, token: Token) {
        self.is_routine = token.is_among(ROUTINES);
        self.expected = if self.is_routine || token.is_among(OBJECTS) { Expected::Target } else { Expected::Object };
        if self.expected == Expected::Target {
            self.words.push(token.text.to_owned());
        }
    }

    fn count_blocks(&mut self, token: Token, previous: Token) {
        // `END IF` and its like close what was never counted.
        let undoes_end = previous.is("end") && token.is_among(&["if", "loop", "while", "repeat"]);
        if undoes_end || token.is("begin") || (token.is("case") && !previous.is("end")) {
            self.blocks += 1;
        } else if token.is("end") {
            self.blocks = self.blocks.saturating_sub(1);
        }
    }
}

/// Takes the tokens of one statement, or of several that are sent as one.
#[derive(Default)]
pub struct Summary<'a> {
    current: Statement<'a>,
    first: Vec<String>,
    count: usize,
    differs: bool,
}

impl<'a> Summary<'a> {
    /// Adds the next token.
    pub fn push(&mut self, token: Token<'a>) {
        if token.is(";") && self.current.blocks == 0 {
            self.end_statement();
        } else if !token.is_blank() {
            self.current.push(token);
        }
    }

    /// The summary, and how many statements there were.
    pub fn finish(mut self) -> (String, usize) {
        self.end_statement();
        let prefix = (self.count > 1).then_some("BATCH");
        let words = self.first.iter().map(String::as_str).filter(|_| !self.differs);
        let (mut summary, mut length) = (String::new(), 0);
        for word in prefix.into_iter().chain(words) {
            length += usize::from(length > 0) + word.chars().count();
            if length > limits::QUERY_SUMMARY {
                break;
            }
            summary.extend([if summary.is_empty() { "" } else { " " }, word]);
        }
        (summary, self.count)
    }

    fn end_statement(&mut self) {
        let Statement { words, lead: Some(_), .. } = std::mem::take(&mut self.current) else { return };
        self.count += 1;
        if self.count == 1 {
            self.first = words;
        } else {
            self.differs |= words != self.first;
        }
    }
}
