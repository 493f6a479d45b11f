//! Adds and removes headers in the text of `tracehook.toml`, keeping its comments, order and layout.

use toml_edit::{Array, DocumentMut, InlineTable, Item, RawString, Table, TableLike, Value};

use super::config::{self, FORWARD, LISTS, ROUTES, Scope};
use super::rule::List;
use crate::headers::name::HeaderName;
use crate::toml_file::{FileError, SERVICES};

/// One change to one scope's rule.
pub struct Edit<'a> {
    /// Whose rule changes. An addition makes its table if the file has none.
    pub scope: &'a Scope,
    /// The name is taken out wherever the scope lists it. Otherwise it is added once.
    pub is_removal: bool,
    /// One of the two lists of headers, never the destinations.
    pub list: List,
    /// The header, matched in any letter case. It is written as given, but trimmed.
    pub name: &'a str,
}

impl Edit<'_> {
    /// The new text, or `None` if the file already says this. A result that would not load is an error.
    pub fn apply(&self, text: &str) -> Result<Option<String>, FileError> {
        let rules = config::parse(text)?;
        let lower = self.name.trim().to_ascii_lowercase();
        // Keys that differ only in spacing or case are one scope.
        let in_scope: Vec<_> = rules.iter().filter(|placed| placed.scope == *self.scope).collect();
        let listing = in_scope.iter().filter(|placed| {
            let headers = &placed.rule.headers;
            (if self.list == List::Request { &headers.request } else { &headers.response })
                .iter()
                .map(HeaderName::as_str)
                .any(|name| name == lower)
        });
        let listing: Vec<_> = listing.collect();
        if listing.is_empty() == self.is_removal {
            return Ok(None);
        }

        let mut document: DocumentMut = text.parse().map_err(|error| FileError::at(&[], 0, error))?;
        // Comments at the end of the file belong to what is there, so a new table goes after them.
        let tail = raw(Some(document.trailing())).to_owned();
        let mut new_table_prefix = format!(
            "{tail}{}",
            if text.is_empty() {
                ""
            } else if tail.is_empty() || tail.ends_with('\n') {
                "\n"
            } else {
                "\n\n"
            }
        );
        let mut with_list = |path: &[String], change: &dyn Fn(&mut Array)| {
            let table = descend(document.as_table_mut(), path, &mut new_table_prefix)?;
            table
                .entry(LISTS[self.list as usize])
                .or_insert(Item::Value(Array::new().into()))
                .as_array_mut()
                .map(change)
        };
        if self.is_removal {
            listing.iter().for_each(|placed| _ = with_list(&placed.path, &|names| remove(names, &lower)));
        } else {
            let path = in_scope.first().map_or_else(|| self.new_path(), |placed| placed.path.clone());
            with_list(&path, &|names| append(names, self.name.trim()));
        }
        if new_table_prefix.is_empty() {
            document.set_trailing("");
        }
        let edited = document.to_string();
        config::parse(&edited)?;
        Ok(Some(edited))
    }

    fn new_path(&self) -> Vec<String> {
        let service = self.scope.service.iter().flat_map(|name| [SERVICES.to_owned(), name.clone()]);
        let route = self.scope.route.iter().flat_map(|route| [ROUTES.to_owned(), route.to_string()]);
        service.chain(route).chain([FORWARD.to_owned()]).collect()
    }
}

/// The table at `path`, made if need be. A table that gets a heading takes `prefix` to stand before it.
fn descend<'a>(root: &'a mut Table, path: &[String], prefix: &mut String) -> Option<&'a mut dyn TableLike> {
    let (mut table, mut is_inline): (&mut dyn TableLike, bool) = (root, false);
    for (index, key) in path.iter().enumerate() {
        let item = table.entry(key).or_insert_with(|| {
            if is_inline {
                return Item::Value(InlineTable::new().into());
            }
            let mut new = Table::new();
            new.set_implicit(true);
            if index + 1 == path.len() {
                new.set_position(Some(isize::MAX));
                new.decor_mut().set_prefix(std::mem::take(prefix));
            }
            Item::Table(new)
        });
        is_inline = item.is_inline_table();
        table = item.as_table_like_mut()?;
    }
    Some(table)
}

fn raw(text: Option<&RawString>) -> &str {
    text.and_then(RawString::as_str).unwrap_or_default()
}

/// In a list with one item per line, the new one gets a line with the same indent, after any comment on the last.
fn append(names: &mut Array, name: &str) {
    let mut value = Value::from(name);
    let last = names.len().checked_sub(1).and_then(|last| names.get_mut(last));
    let Some(last) = last else { return names.push_formatted(value) };
    let indent = raw(last.decor().prefix()).rsplit_once('\n').map(|(_, indent)| indent.to_owned());
    let suffix = raw(last.decor().suffix()).to_owned();
    last.decor_mut().set_suffix("");
    let after = suffix + raw(Some(names.trailing()));
    match (indent, after.rsplit_once('\n')) {
        (Some(indent), Some((comments, closing))) => {
            value.decor_mut().set_prefix(format!("{comments}\n{indent}"));
            names.set_trailing(format!("\n{closing}"));
        }
        _ => {
            value.decor_mut().set_prefix(" ");
            names.set_trailing(after);
        }
    }
    names.push_formatted(value);
}

/// The comments around a removed item stay, since nothing says which item they describe.
fn remove(names: &mut Array, lower: &str) {
    loop {
        let is_it = |value: &Value| value.as_str().is_some_and(|name| name.trim().eq_ignore_ascii_case(lower));
        let Some(index) = names.iter().position(is_it) else { return };
        let removed = names.remove(index);
        let (prefix, suffix) = (raw(removed.decor().prefix()), raw(removed.decor().suffix()));
        let joined = |following: &str| {
            let following = format!("{suffix}{following}");
            match (prefix.rsplit_once('\n'), following.trim_start_matches([' ', '\t'])) {
                (Some((above, _)), rest) if rest.starts_with('\n') => format!("{above}{rest}"),
                (_, rest) => format!("{prefix}{rest}"),
            }
        };
        match names.get_mut(index) {
            Some(next) => {
                let prefix = joined(raw(next.decor().prefix()));
                next.decor_mut().set_prefix(prefix);
            }
            None => {
                let trailing = joined(raw(Some(names.trailing())));
                names.set_trailing(if trailing.contains('\n') { trailing } else { String::new() });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forwarding::route::Route;
    use proptest::prelude::*;

    fn edit(text: &str, target: &[&str], change: &str) -> Option<String> {
        let scope = Scope {
            service: target.first().map(|name| (*name).into()),
            route: target.get(1).map(|route| Route::parse(route).unwrap()),
        };
        Edit { scope: &scope, is_removal: change.starts_with('-'), list: List::Request, name: &change[1..] }
            .apply(text)
            .unwrap()
    }

    const COMMENTED: &str =
        "# top\n[forward] # realm\nrequest-headers = [\n  \"A\", # first\n  # about B\n  \"B\", # second\n]\n# end\n";

    #[test]
    fn makes_tables_after_what_is_there() {
        let realm = edit("", &[], "+A").unwrap();
        assert_eq!(realm, "[forward]\nrequest-headers = [\"A\"]\n");
        assert_eq!(edit(&realm, &[], "+B").unwrap(), "[forward]\nrequest-headers = [\"A\", \"B\"]\n");
        let added = "\n[services.\"a.b\".routes.\"GET /\".forward]\nrequest-headers = [\"C\"]\n";
        assert_eq!(edit(COMMENTED, &["a.b", "get /"], "+C").unwrap(), format!("{COMMENTED}{added}"));
    }

    #[test]
    fn keeps_comments_and_layout_in_a_list() {
        assert_eq!(edit(COMMENTED, &[], "+C").unwrap(), COMMENTED.replace("\n]", "\n  \"C\",\n]"));
        assert_eq!(edit(COMMENTED, &[], "-b").unwrap(), COMMENTED.replace("\"B\", ", ""));
        assert_eq!(
            edit("forward.request-headers = [\"A\", \"B\", \"a\"]\n", &[], "-A").unwrap(),
            "forward.request-headers = [\"B\"]\n"
        );
    }

    #[test]
    fn what_is_already_so_changes_nothing() {
        assert_eq!(
            [edit(COMMENTED, &[], "+ a "), edit(COMMENTED, &[], "-c"), edit(COMMENTED, &["other"], "-a")],
            [None, None, None]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn any_edits_give_the_set_that_was_asked_for(start in 0..4usize, changes in prop::collection::vec((0..3usize, "[+-][a-cA-C]"), 1..8)) {
            let starts = ["", COMMENTED, "services = { s = {} } # top\n", "services.s.forward.request-headers = [ # top\n\"c\" # end\n]"];
            let mut text = starts[start].to_owned();
            for (depth, change) in changes {
                text = edit(&text, &["s", "GET /"][..depth], &change).unwrap_or(text);
                prop_assert_eq!(edit(&text, &["s", "GET /"][..depth], &change), None);
                prop_assert_eq!(text.matches('#').count(), starts[start].matches('#').count());
            }
        }
    }
}
