//! Reads the rules in `tracehook.toml`.

use std::ops::Range;

use toml_edit::{Item, Key, TableLike};

use super::route::Route;
use super::rule::{Draft, List, Rule};
use crate::spelling::unknown_key;
use crate::toml_file::{self, FileError, SERVICES, TRACING, entries};

/// The key of a rule's table.
pub const FORWARD: &str = "forward";
/// The key of a service's table of routes.
pub const ROUTES: &str = "routes";
/// The keys of a rule's lists, in the order of [`List`].
pub const LISTS: [&str; 3] = ["request-headers", "response-headers", "destinations"];
const ALLOW_CREDENTIALS: &str = "allow-credentials";

/// Where a rule applies: everywhere, in one service, or on one of its routes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scope {
    /// `None` is every service.
    pub service: Option<String>,
    /// `None` is every route. A file has routes only under a service.
    pub route: Option<Route>,
}

/// A rule of the file.
#[derive(Debug, PartialEq, Eq)]
pub struct Placed {
    /// What `path` means. Keys that are spelled differently can give the same scope.
    pub scope: Scope,
    /// The keys that lead to the rule's table, as they are written.
    pub path: Vec<String>,
    /// This table alone, with nothing from the scopes around it.
    pub rule: Rule,
}

/// Every rule of a file, in its order.
pub fn parse(text: &str) -> Result<Vec<Placed>, FileError> {
    let document = toml_file::parse(text)?;
    let mut reader = Reader { text, path: Vec::new(), rules: Vec::new() };
    reader.level(document.as_table(), &Scope::default())?;
    Ok(reader.rules)
}

struct Reader<'a> {
    text: &'a str,
    path: Vec<String>,
    rules: Vec<Placed>,
}

impl Reader<'_> {
    fn error(&self, span: Option<Range<usize>>, cause: impl ToString) -> FileError {
        FileError::at(self.text.as_bytes(), span.unwrap_or_default().start, cause)
    }

    fn enter(
        &mut self,
        (key, item): (&Key, &Item),
        read: impl FnOnce(&mut Self, &dyn TableLike) -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        let table =
            item.as_table_like().ok_or_else(|| self.error(key.span(), format!("{:?} must be a table", key.get())))?;
        self.path.push(key.get().to_owned());
        read(self, table)?;
        self.path.pop();
        Ok(())
    }

    /// The table of the realm, a service or a route: its own rule, and the level below.
    fn level(&mut self, table: &dyn TableLike, scope: &Scope) -> Result<(), FileError> {
        let known: &[&str] = match scope {
            Scope { service: None, .. } => &[FORWARD, SERVICES, TRACING],
            Scope { route: None, .. } => &[FORWARD, ROUTES, TRACING],
            _ => &[FORWARD],
        };
        for entry @ (key, _) in entries(table) {
            match key.get() {
                FORWARD => self.enter(entry, |reader, rule| reader.rule(rule, scope))?,
                // `settings::file` reads these, and what is wrong in them costs no rule.
                TRACING if known.contains(&TRACING) => {}
                name if known.contains(&name) => self.enter(entry, |reader, members| reader.members(members, scope))?,
                name if LISTS.contains(&name) => {
                    return Err(
                        self.error(key.span(), format!("{name:?} belongs in a table whose name ends in {FORWARD:?}"))
                    );
                }
                name => return Err(self.error(key.span(), unknown_key(name, known))),
            }
        }
        Ok(())
    }

    fn members(&mut self, table: &dyn TableLike, above: &Scope) -> Result<(), FileError> {
        for entry @ (key, _) in entries(table) {
            let scope = match above.service.clone() {
                None => Scope { service: Some(key.get().trim().to_owned()), route: None },
                service => Scope {
                    service,
                    route: Some(Route::parse(key.get()).map_err(|cause| self.error(key.span(), cause))?),
                },
            };
            self.enter(entry, |reader, table| reader.level(table, &scope))?;
        }
        Ok(())
    }

    fn rule(&mut self, table: &dyn TableLike, scope: &Scope) -> Result<(), FileError> {
        let known = [LISTS[0], LISTS[1], LISTS[2], ALLOW_CREDENTIALS];
        if let Some((key, _)) = entries(table).find(|(key, _)| !known.contains(&key.get())) {
            return Err(self.error(key.span(), unknown_key(key.get(), &known)));
        }
        let list = |list: List| -> Result<Option<Vec<String>>, FileError> {
            let Some((key, item)) = table.get_key_value(LISTS[list as usize]) else { return Ok(None) };
            let refuse =
                |span| self.error(span, format!("{} must be a list of strings, such as [\"a\", \"b\"]", key.get()));
            let values = item.as_array().ok_or_else(|| refuse(key.span()))?;
            values
                .iter()
                .map(|value| value.as_str().map(String::from).ok_or_else(|| refuse(value.span())))
                .collect::<Result<_, _>>()
                .map(Some)
        };
        let permission = table.get(ALLOW_CREDENTIALS).map(|item| {
            item.as_bool().ok_or_else(|| self.error(item.span(), format!("{ALLOW_CREDENTIALS} must be true or false")))
        });
        let draft = Draft {
            request: list(List::Request)?.unwrap_or_default(),
            response: list(List::Response)?.unwrap_or_default(),
            destinations: list(List::Destinations)?,
            allows_credentials: permission.transpose()?.unwrap_or(false),
        };
        let rule = draft.compile("allow-credentials = true").map_err(|error| {
            let value = table.get(LISTS[error.list as usize]).and_then(|item| item.as_array()?.get(error.index));
            self.error(value.and_then(toml_edit::Value::span), error.problem)
        })?;
        self.rules.push(Placed { scope: scope.clone(), path: self.path.clone(), rule });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const FILE: &str = r#"[forward]
request-headers = ["X-Request-ID"]
destinations = ["*.internal.test"]

[services.checkout]
forward = { response-headers = ["X-Tenant"] }

[services.checkout.routes."post /orders/:id".forward]
request-headers = [
  "X-Feature-Flags",
]
"#;

    #[test]
    fn reads_every_level() {
        let rules = parse(FILE).unwrap();
        let routes: Vec<_> = rules.iter().map(|placed| placed.scope.route.as_ref().map(Route::to_string)).collect();
        assert_eq!(routes, [None, None, Some("POST /orders/:id".into())]);
        assert_eq!(rules[1].rule.headers.response[0].as_str(), "x-tenant");
        assert_eq!(rules[2].path, ["services", "checkout", "routes", "post /orders/:id", "forward"]);
    }

    #[test]
    fn errors_give_the_line_and_the_cause() {
        let cases = [
            ("destinations", "destination", "3: unknown key \"destination\"; did you mean \"destinations\"?"),
            ("services.checkout]", "service.checkout]", "5: unknown key \"service\"; did you mean \"services\"?"),
            ("X-Feature-Flags", "Host", "10: \"host\" is a blocked header"),
            ("\"X-Feature-Flags\"", "7", "10: request-headers must be a list"),
            ("post /orders", "post orders", "8: \"post orders/:id\" is not a route"),
            ("id\".forward]", "id\"]", "9: \"request-headers\" belongs in a table"),
            ("X-Request-ID", "Cookie", "2: \"cookie\" is a blocked header: a credential needs allow-credentials"),
            ("*.internal.test\"", "a", "3: a string has no closing quote"),
        ];
        for (from, to, expected) in cases {
            let message = parse(&FILE.replace(from, to)).unwrap_err().to_string();
            assert!(message.starts_with(expected), "{message}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn damage_is_read_or_blamed_on_a_line_of_the_file(at in 0..FILE.len(), cut in 0..9usize, insert in "[ -~\né]{0,3}") {
            let text = format!("{}{insert}{}", &FILE[..at], &FILE[FILE.len().min(at + cut)..]);
            if let Err(error) = parse(&text) {
                prop_assert!(error.line <= text.split('\n').count() && !error.cause.is_empty());
            }
        }
    }
}
