//! Whole drawings.

use proptest::prelude::*;
use unicode_width::UnicodeWidthStr;

use super::row::Row;
use super::view::{Form, View};
use crate::attributes::Attributes;
use crate::tracing::span::{Event, Identity, STATUS_ERROR, Span, kind};

const STACK: &str = "TypeError: no price\n    at price (/home/shop/services/shop/src/products/prices.js:12:5)\n    at b (b.js:1:1)\n    at c.js:1:1\n    at d (d.js:1:1)";

fn attributes<'a>(pairs: &[(&'a str, &'a str)]) -> Attributes<'a> {
    Attributes { entries: pairs.iter().map(|&(key, value)| (key, value.into())).collect(), dropped: 0 }
}

fn span<'a>(name: &'a str, [id, parent_id, from_ms, to_ms]: [u64; 4], pairs: &[(&'a str, &'a str)]) -> Span<'a> {
    Span {
        identity: Identity { trace_id: 1, span_id: id, ..Identity::default() },
        parent_id,
        name: name.into(),
        kind: kind::CLIENT,
        start: from_ms * 1_000_000,
        end: to_ms * 1_000_000,
        attributes: attributes(pairs),
        ..Span::default()
    }
}

fn show(spans: &[Span], view: View) -> String {
    view.show(&spans.iter().map(|span| Row::new("shop", span, view.form != Form::Outline)).collect::<Vec<_>>(), &[])
}

fn body(spans: &[Span], columns: Option<usize>) -> String {
    show(spans, View { columns, ..View::default() }).split_once('\n').unwrap().1.to_owned()
}

fn failed_request() -> Vec<Span<'static>> {
    let mut root = span("GET /orders/:id", [1, 0, 0, 24], &[("error.type", "TypeError")]);
    let thrown = [("exception.type", "TypeError"), ("exception.message", "no price"), ("exception.stacktrace", STACK)];
    root.events.push(Event { name: "exception".into(), time: 2_000_000, attributes: attributes(&thrown) });
    root.status = STATUS_ERROR;
    let sql = [("db.query.text", "SELECT id, name, price, currency\n  FROM products WHERE id = ? AND shop = ?")];
    let mut spans = vec![root];
    for (n, url) in [(0, "http://stock:80/v1/items/17?a=1"), (1, "http://stock:80/v1/items/a3f")] {
        spans.push(span("SELECT products", [10 + n, 1, 12 * n, 12 * n + 3], &sql));
        spans.push(span(
            "GET",
            [20 + n, 1, 12 * n + 3, 12 * n + 9],
            &[("http.request.method", "GET"), ("url.full", url)],
        ));
        spans.push(span("count", [30 + n, 20 + n, 12 * n + 4, 12 * n + 5], &[]));
    }
    spans
}

#[test]
fn draws_children_under_their_parents() {
    let times = [("late", [4, 1, 24, 24]), ("茶", [3, 2, 6, 9]), ("early", [2, 1, 0, 12]), ("root", [1, 0, 0, 24])];
    let spans = times.map(|(name, numbers)| span(name, numbers, &[]));
    let expected = "\
trace 00000000000000000000000000000001  24.0 ms  4 spans
shop  root     ████████████████████████   24.0 ms  ok
shop  ├ early  ████████████············   12.0 ms  ok
shop  │ └ 茶   ······███···············    3.0 ms  ok
shop  └ late   ·······················█      0 µs  ok

";
    assert_eq!(show(&spans, View::default()), expected);
    assert!(show(&spans, View { uses_colour: true, ..View::default() }).contains("\x1b[36m███\x1b[0m"));
}

#[test]
fn repeats_fold_and_queries_and_failures_say_more() {
    let expected = "\
shop  GET /orders/:id               ████████████████████████   24.0 ms  ✗ TypeError
      │ TypeError: no price
      │   at price (/home/shop/services/shop/src/products/prices.js:12:5)
      │   at b (b.js:1:1)
      │   at c.js:1:1
shop  ├ SELECT products ×2          ███·········███·········    6.0 ms  ok
      │   SELECT id, name, price, currency FROM products WHERE id = ? AND shop = ?
shop  └ GET stock:80/v1/items/… ×2  ···██████······██████···   12.0 ms  ok
shop    └ count ×2                  ····█···········█·······    2.0 ms  ok

";
    assert_eq!(body(&failed_request(), None), expected);
    let narrow = body(&failed_request(), Some(60));
    assert!(narrow.contains("at price (…") && narrow.contains("prices.js:12:5)\n"), "{narrow}");
    assert!(
        narrow.contains("FROM products\n      │   WHERE id = ? AND shop = ?\n") && narrow.contains(" ×2 "),
        "{narrow}"
    );
}

#[test]
fn siblings_that_differ_in_statement_or_outcome_stay_apart() {
    let query = |id, text| span("SELECT t", [id, 9, 0, 1], &[("db.query.text", text)]);
    let command = |id, text| span("GET", [id, 9, 0, 1], &[("db.query.text", text), ("db.system.name", "redis")]);
    let failed = Span { status: STATUS_ERROR, ..query(3, "SELECT c1 FROM t") };
    let spans = [
        query(1, "SELECT c1 FROM t"),
        query(2, "SELECT c2 FROM t"),
        failed,
        command(4, "GET user:1"),
        command(5, "GET user:2"),
    ];
    let drawing = body(&spans, None);
    assert_eq!(
        [drawing.matches("SELECT t").count(), drawing.matches("GET ×2").count(), drawing.matches("GET user:…").count()],
        [3, 1, 1]
    );
}

#[test]
fn details_fold_nothing_and_cut_nothing() {
    let drawing = show(&failed_request(), View { form: Form::Details, ..View::default() });
    assert_eq!(drawing.matches("db.query.text = SELECT id, name, price, currency\n").count(), 2);
    assert!(
        drawing.contains("event exception at 2.0 ms") && drawing.contains("at d (d.js:1:1)") && !drawing.contains('×')
    );
}

#[test]
fn filters_add_up() {
    let is_shown = |spans: &[Span], view| !show(spans, view).is_empty();
    let (failed, errors) = (failed_request(), View { only_errors: true, ..View::default() });
    assert!(is_shown(&failed, errors.clone()) && !is_shown(&failed[1..], errors.clone()));
    assert!(is_shown(
        &failed,
        View { slower_than: Some(23_999_999), services: vec!["a".into(), "shop".into()], ..errors.clone() }
    ));
    assert!(!is_shown(&failed, View { slower_than: Some(24_000_000), ..errors.clone() }));
    assert!(!is_shown(&failed, View { services: vec!["sho".into()], ..errors }));
}

#[test]
fn cycles_and_very_deep_traces_are_drawn_once() {
    assert_eq!(body(&[span("a", [1, 2, 0, 1], &[]), span("b", [2, 1, 0, 1], &[])], None).lines().count(), 3);
    let deep: Vec<Span> = (0..20_000).map(|n| span("a", [n + 1, n, 0, 1], &[])).collect();
    assert!(body(&deep, None).lines().all(|line| line.width() < 100));
}

proptest! {
    #![proptest_config(crate::seeded::config())]

    #[test]
    fn every_line_fits_and_stays_text(text in "[a-c /茶😀☀\u{fe0f}\u{301}\n\t\u{1b}\u{9b}\u{202e}]{0,150}", columns in 1..170usize, form in 0..3usize) {
        let stack = format!("at {text}");
        let mut spans = failed_request();
        spans[0].events[0].attributes = attributes(&[("exception.message", &text), ("exception.stacktrace", &stack)]);
        spans.push(span(&text, [40, 30, 0, 1], &[("db.query.text", &text), (&text, &text)]));
        let form = [Form::Outline, Form::Details, Form::Json][form];
        let drawing = show(&spans, View { columns: Some(columns), form, ..View::default() });
        prop_assert!(!drawing.chars().any(|letter| letter != '\n' && crate::log::is_unprintable(letter)));
        if form == Form::Json {
            let trace: serde_json::Value = serde_json::from_str(&drawing).unwrap();
            prop_assert_eq!(&trace["spans"][2]["name"], &text);
        } else {
            prop_assert_eq!(drawing.lines().find(|line| line.width() > columns), None);
        }
    }
}
