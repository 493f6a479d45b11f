//! Whole statements, from their text to what is exported of them.

use proptest::prelude::*;
use proptest::sample::select;

use super::Dialect::{MySql, Postgres, Sqlite};
use super::*;

const DIALECTS: [Dialect; 3] = [Postgres, MySql, Sqlite];

#[test]
fn literals_and_comments_go_by_each_dialects_rules() {
    let cases = [
        (Postgres, r"a = 'x\' AND b = E'y\'z' AND c = U&'d\0061'", "a = ? AND b = ? AND c = ?"),
        (Postgres, "E'a' -- c\n'b\\' c' , E'd' 'e\\'", "? , ? ?"),
        (Postgres, "$1, $$a'b$$, $t$ $$ $t$, a$b$, $é$x$é$", "$1, ?, ?, a$b$, ?"),
        (Postgres, "a/* b /* c */ d */e --f\rg", "a e \rg"),
        (Postgres, "\"a\"\"b\", x[1:2], y #> 3, z ? 4", "\"a\"\"b\", x[?:?], y #> ?, z ? ?"),
        (
            Postgres,
            "0b10, 0o7, 1_000, 1e+5, 5., TRUE, NULL, a-1, a - -1, t.b",
            "?, ?, ?, ?, ?, ?, NULL, a-?, a - ?, t.b",
        ),
        (Postgres, "INTERVAL '1 day', DATE '2020-01-01', '1'::int", "INTERVAL ?, DATE ?, ?::int"),
        (MySql, r#"'a\'b', "c\"d""e", `f``g`, _utf8'h', b'1\'', X'ab'"#, "?, ?, `f``g`, ?, ?, ?"),
        (MySql, "a # b\n, c -- d\n, e--1, f /* /* */ g", "a \n, c \n, e-?, f  g"),
        (MySql, "a /*!50000 'b*/c' */ d /* it's */ e, @'f', ?", "a  d  e, @?, ?"),
        (Sqlite, r"'a\', [b c], `d`, x'00', ?12, :e, @f, $g /* h", r"?, [b c], `d`, ?, ?12, :e, @f, $g"),
        (Sqlite, r#""a" = "b" OR "t"."c" = "u"."d" OR "a" = "a""#, r#""a" = ? OR "t"."c" = "u"."d" OR "a" = "a""#),
        (Sqlite, r#""t" ("a", "b") VALUES ("c", 1), (2, f("d"))"#, r#""t" ("a", "b") VALUES (?, ?), (?, f(?))"#),
        (Sqlite, r#"a BETWEEN "b" AND "c" AND "d" IN (SELECT "e")"#, r#"a BETWEEN ? AND ? AND "d" IN (SELECT "e")"#),
    ];
    for (dialect, statement, expected) in cases {
        assert_eq!(read(dialect, statement).text, expected);
    }
}

#[test]
fn lists_of_values_collapse() {
    let cases = [
        ("a IN (1, 'b', NULL) AND c in($1,$2::int)", "a IN (?) AND c in(?)"),
        ("a IN ($1) AND (b, c) IN ((1, 2), (3, 4))", "a IN ($1) AND (b, c) IN (?)"),
        ("a IN (1, b) OR a IN (SELECT 1, 2 WHERE c IN (3, 4))", "a IN (?, b) OR a IN (SELECT ?, ? WHERE c IN (?))"),
    ];
    for (statement, expected) in cases {
        assert_eq!(read(Postgres, statement).text, expected);
    }
}

#[test]
fn a_summary_has_the_operations_and_their_targets() {
    let cases = [
        (
            "select a from \"public\".\"users\" u left join b on u.x = b.x, c order by 1, d",
            "select \"public\".\"users\" b c",
        ),
        ("SELECT extract(day FROM a), b IS DISTINCT FROM c, t.from FROM t FOR UPDATE", "SELECT t"),
        ("SELECT * FROM (a JOIN b USING (id)), LATERAL (SELECT 1, x FROM c) d", "SELECT a b SELECT c"),
        ("(SELECT 1 FROM a) UNION SELECT 2 FROM b", "SELECT a SELECT b"),
        ("INSERT INTO t (a, b) VALUES (1, 2) ON CONFLICT (a) DO UPDATE SET b = 1, c = 2", "INSERT t"),
        (
            "INSERT OR REPLACE INTO t SELECT replace(a, 1, 2) FROM u ON DUPLICATE KEY UPDATE a = 1, b = 2",
            "INSERT t SELECT u",
        ),
        ("UPDATE ONLY t SET a = 1, b = 2 FROM u WHERE c", "UPDATE t u"),
        ("WITH d AS (DELETE FROM a RETURNING x, y) INSERT INTO b SELECT * FROM d", "DELETE a INSERT b SELECT d"),
        ("EXPLAIN ANALYZE UPDATE t SET a = 1", "EXPLAIN UPDATE t"),
        ("CREATE UNIQUE INDEX IF NOT EXISTS i ON t (a)", "CREATE INDEX i"),
        ("CREATE TABLE t (a int REFERENCES u ON DELETE CASCADE)", "CREATE TABLE t"),
        (
            "CREATE TRIGGER g AFTER INSERT ON t BEGIN UPDATE u SET a = CASE WHEN 1 THEN 2 END; SELECT 1; END",
            "CREATE TRIGGER g",
        ),
        ("TRUNCATE TABLE t", "TRUNCATE TABLE t"),
        ("CALL s.p(1)", "CALL s.p"),
        ("REVOKE SELECT ON t FROM u", "REVOKE"),
        ("/* a */ START TRANSACTION;", "START TRANSACTION"),
        ("SAVEPOINT s1", "SAVEPOINT"),
        ("INSERT INTO t VALUES (1); INSERT INTO t VALUES (2);", "BATCH INSERT t"),
        ("BEGIN; DELETE FROM t", "BATCH"),
        ("", ""),
    ];
    for (statement, expected) in cases {
        assert_eq!(read(Postgres, statement).summary, expected);
    }
    assert_eq!(read(Sqlite, "SELECT 1;; SELECT ';'; -- a").statements, 2);
}

#[test]
fn text_that_does_not_lex_has_only_a_summary_of_its_start() {
    for open in ["'a FROM b", "\"a FROM b", "$x$ FROM b", "/* FROM b", "E'a\\' FROM b"] {
        let reading = read(Postgres, &format!("SELECT 1 FROM t WHERE a = {open}"));
        assert_eq!((&*reading.text, &*reading.summary), ("", "SELECT t"));
    }
}

#[test]
fn long_statements_are_cut() {
    let reading = read(Postgres, &format!("SELECT a FROM {}", "tablé,".repeat(1000)));
    assert_eq!(reading.summary, format!("SELECT{}", " tablé".repeat(41)));
    assert!((limits::QUERY_TEXT - 1..=limits::QUERY_TEXT).contains(&reading.text.len()));

    let padded = |length: usize| format!("/**/ UPDATE t SET a = '{}'", "x".repeat(length - 24));
    assert_eq!(read(MySql, &padded(limits::STATEMENT)).text, "UPDATE t SET a = ?");
    assert_eq!(read(MySql, &padded(limits::STATEMENT + 1)), Reading { summary: "UPDATE".into(), ..Reading::default() });
}

/// Reading any of these in quadratic time would take hours.
#[test]
fn the_worst_statements_are_read_in_one_pass() {
    for piece in ["(", "IN (1,", "/*", "$a", "$a$ $b", "E''--\n", "a.", ";a", "\"a\"=", "-", "1e+"] {
        let statement = format!("SELECT 1 FROM t, {}", piece.repeat((limits::STATEMENT / 2) / piece.len()));
        for dialect in DIALECTS {
            assert!(!read(dialect, &statement).summary.is_empty(), "{piece}");
        }
    }
}

/// A statement that has `7357secret` or `7357` in each kind of literal and comment, among text that could end them early.
pub fn with_secrets() -> impl Strategy<Value = (Dialect, String)> {
    let hidden = (0..12usize, r#"['"`\\$*/#;() \n\r\[\]é-]{0,6}"#);
    let frame =
        select(&["SELECT a FROM t WHERE b = ", "INSERT INTO t VALUES (", "UPDATE t SET a = ", "SELECT a FROM "]);
    (select(&DIALECTS), frame, prop::collection::vec(hidden, 1..6)).prop_map(|(dialect, frame, hidden)| {
        let pieces = hidden.iter().map(|(form, noise)| hide(dialect, *form, &format!("{noise}7357secret {noise}")));
        (dialect, frame.to_owned() + &pieces.collect::<Vec<_>>().join(" , "))
    })
}

fn hide(dialect: Dialect, form: usize, secret: &str) -> String {
    let secret = secret.replace("7357secret", "secret 7357");
    let doubled = secret.replace('\'', "''");
    let escaped = secret.replace('\\', r"\\").replace('\'', r"\'").replace('"', "\\\"");
    let (line, block) = (secret.replace(['\n', '\r'], " "), secret.replace('*', " * "));
    match (form, dialect) {
        (0, _) => "-7357.7357e-7357".into(),
        (1, _) => "0x7357".into(),
        (2, _) => "X'7357'".into(),
        (3, _) => format!("1 -- {line}\n"),
        (4, Postgres) => format!("1 /* /* {block} */ {block} */"),
        (4, _) => format!("1 /* {block} */"),
        (5, Postgres) => format!("E'{escaped}'"),
        (6, Postgres) => format!("e'a'\n'{escaped}'"),
        (7, Postgres) => format!("$tag${secret}$tag$"),
        (8, Postgres) => format!("$${}$$", secret.replace('$', " $ ")),
        (9, Postgres) => format!("U&'{doubled}'"),
        (5, MySql) => format!("\"{escaped}\""),
        (6, MySql) => format!("_utf8mb4'{escaped}'"),
        (7, MySql) => format!("1 #{line}\n"),
        (8, MySql) => format!("1 /*! '{escaped}' */"),
        (9, MySql) => format!("N'{}'", doubled.replace('\\', r"\\")),
        (_, MySql) => format!("'{escaped}'"),
        (5, Sqlite) => format!("a = \"{}\"", secret.replace('"', "\"\"")),
        _ => format!("'{doubled}'"),
    }
}

proptest! {
    #![proptest_config(crate::seeded::config())]

    #[test]
    fn no_literal_or_comment_survives((dialect, statement) in with_secrets()) {
        let Reading { text, summary, .. } = read(dialect, &statement);
        prop_assert!(!text.is_empty());
        prop_assert!(![text, summary].iter().any(|kept| kept.contains("secret") || kept.contains("7357")));
    }

    #[test]
    fn the_tokens_are_the_whole_text(dialect in select(&DIALECTS), statement in r#"[a-fEUx0-9'"`\\$*/#;().,?&+ \n\[\]é-]{0,40}"#) {
        prop_assert_eq!(&tokens(dialect, &statement).map(|token| token.text).collect::<String>(), &statement);
        prop_assert!(read(dialect, &statement).text.len() <= statement.len());
    }
}
