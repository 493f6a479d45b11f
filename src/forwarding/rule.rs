//! One rule: which headers are forwarded, and where they may go.

use crate::headers::list::HeaderLists;
use crate::headers::name::{HeaderName, is_credential};
use crate::{hosts, limits};

/// A rule as someone wrote it.
#[derive(Debug, Default)]
pub struct Draft {
    /// Headers to carry from an incoming request to the calls made for it.
    pub request: Vec<String>,
    /// Headers to return on that request's response.
    pub response: Vec<String>,
    /// Host patterns. `None`, or a list that holds `*`, is everywhere.
    pub destinations: Option<Vec<String>>,
    /// Lets the lists name a credential, but only if the destinations are limited.
    pub allows_credentials: bool,
}

/// The lists of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    /// The headers that travel on to outgoing calls.
    Request,
    /// The headers that travel back to the caller.
    Response,
    /// The host patterns that limit the rule.
    Destinations,
}

/// What is wrong with an item of a list.
#[derive(Debug, PartialEq, Eq)]
pub struct RuleError {
    /// Where the refused item is.
    pub list: List,
    /// Its position as written, from 0 and with repeats counted.
    pub index: usize,
    /// Worded for the rule's author. The caller adds where the item is.
    pub problem: String,
}

/// A valid rule.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Rule {
    /// Each name once.
    pub headers: HeaderLists,
    /// The patterns, and what [`hosts::compile`] made of them. `None` is everywhere.
    pub destinations: Option<(Vec<String>, String)>,
}

impl Draft {
    /// Validates the rule. `permission` is how its source spells the setting that allows credentials.
    pub fn compile(&self, permission: &str) -> Result<Rule, RuleError> {
        let patterns: Option<Vec<String>> =
            self.destinations.as_ref().map(|all| all.iter().map(|pattern| pattern.trim().to_lowercase()).collect());
        let mut destinations = None;
        if let Some(patterns) = patterns {
            let compiled = hosts::compile(patterns.iter().map(String::as_str)).map_err(|error| {
                let index = patterns.iter().position(|pattern| hosts::compile([pattern.as_str()]).is_err());
                RuleError { list: List::Destinations, index: index.unwrap_or_default(), problem: error.to_string() }
            })?;
            destinations =
                Some((patterns, compiled)).filter(|(patterns, _)| patterns.iter().all(|pattern| pattern != "*"));
        }
        let is_guarded = self.allows_credentials && destinations.is_some();
        let names = |list, given: &[String]| {
            let mut names = Vec::new();
            for (index, text) in given.iter().enumerate() {
                let refuse = |problem| RuleError { list, index, problem };
                if index == limits::FORWARD_NAMES_PER_LIST {
                    return Err(refuse(format!("a list may name {index} headers at most")));
                }
                let name = HeaderName::for_forwarding(text.trim()).map_err(|error| refuse(error.to_string()))?;
                if is_credential(name.as_str()) && !is_guarded {
                    let name = name.as_str();
                    return Err(refuse(format!(
                        "{name:?} is a blocked header: a credential needs {permission} and explicit destinations"
                    )));
                }
                if !names.contains(&name) {
                    names.push(name);
                }
            }
            Ok(names)
        };
        let headers = HeaderLists {
            request: names(List::Request, &self.request)?,
            response: names(List::Response, &self.response)?,
        };
        Ok(Rule { headers, destinations })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compile(request: &[&str], destinations: Option<&[&str]>, allows_credentials: bool) -> Result<Rule, RuleError> {
        let owned = |texts: &[&str]| texts.iter().map(|text| (*text).to_owned()).collect();
        Draft {
            request: owned(request),
            response: Vec::new(),
            destinations: destinations.map(owned),
            allows_credentials,
        }
        .compile("allow")
    }

    #[test]
    fn case_spaces_and_repeats_make_no_difference() {
        assert_eq!(
            compile(&[" X-Id\u{a0}", "x-id"], Some(&[" A.test"]), false),
            compile(&["x-id"], Some(&["a.test"]), false)
        );
    }

    #[test]
    fn a_credential_needs_permission_and_real_destinations() {
        for (destinations, is_allowed) in [(None, true), (Some(&["*"][..]), true), (Some(&["a.test"][..]), false)] {
            assert_eq!(compile(&["ok", "Authorization"], destinations, is_allowed).unwrap_err().index, 1);
        }
        assert!(compile(&["Authorization"], Some(&["a.test"]), true).is_ok());
    }

    #[test]
    fn some_headers_are_never_forwarded() {
        for name in ["Host", "content-length", "set-cookie", "expect", "a b", ""] {
            assert!(compile(&[name], Some(&["a.test"]), true).is_err(), "{name}");
        }
        assert_eq!(compile(&[], Some(&["a", "http://b"]), false).unwrap_err().index, 1);
    }
}
