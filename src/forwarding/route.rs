//! Route keys, such as `POST /orders/:id`.

use std::fmt;

/// The methods that the runtimes' parsers accept. Any other could never match, and is a slip.
const METHODS: &str = "ACL BIND CHECKOUT CONNECT COPY DELETE GET HEAD LINK LOCK M-SEARCH MERGE MKACTIVITY MKCALENDAR MKCOL \
    MOVE NOTIFY OPTIONS PATCH POST PROPFIND PROPPATCH PURGE PUT QUERY REBIND REPORT SEARCH SOURCE SUBSCRIBE TRACE \
    UNBIND UNLINK UNLOCK UNSUBSCRIBE";

/// A method and a path template.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// Upper-case. `None` is any method.
    pub method: Option<String>,
    path: String,
}

impl Route {
    /// Reads `METHOD /path` or `/path`, with the method in any case and any spacing.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (method, path) = match text.split_whitespace().collect::<Vec<_>>()[..] {
            [path] | ["*", path] => (None, path),
            [method, path] if METHODS.split(' ').any(|known| known.eq_ignore_ascii_case(method)) => {
                (Some(method.to_ascii_uppercase()), path)
            }
            _ => (None, ""),
        };
        if !path.starts_with('/') || path.contains(['?', '#']) {
            return Err(format!("{text:?} is not a route: write a method and a path, such as \"POST /orders/:id\""));
        }
        Ok(Self { method, path: path.to_owned() })
    }

    /// The source of a JavaScript regular expression for request targets. `:name` and `{name}` match one segment, as does
    /// `*` unless it is last, where it matches the rest. A trailing slash and a query make no difference.
    pub fn pattern(&self) -> String {
        let segments: Vec<&str> = self.path.split('/').filter(|segment| !segment.is_empty()).collect();
        let mut pattern = "^".to_owned();
        for (index, segment) in segments.iter().enumerate() {
            if segment.starts_with('*') && index + 1 == segments.len() {
                return pattern + "/";
            }
            pattern.push('/');
            if segment.starts_with([':', '*', '{']) {
                pattern += "[^/?#]+";
                continue;
            }
            for byte in segment.bytes() {
                pattern += &match byte {
                    _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
                    ..128 => format!("\\x{byte:02x}"),
                    _ => format!("%(?:{byte:02X}|{byte:02x})"),
                };
            }
        }
        pattern + "/?(?:[?#]|$)"
    }
}

impl fmt::Display for Route {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.method {
            Some(method) => write!(out, "{method} {}", self.path),
            None => out.write_str(&self.path),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_route_are_equal() {
        assert_eq!(Route::parse(" post \t/a/:id ").unwrap().to_string(), "POST /a/:id");
        assert_eq!(Route::parse("* /a"), Route::parse("/a"));
        for bad in ["", "POST", "POST orders", "PSOT /a", "GET /a /b", "/a?b"] {
            assert!(Route::parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn patterns_escape_what_is_literal() {
        assert_eq!(Route::parse("/a.b/:id").unwrap().pattern(), r"^/a\x2eb/[^/?#]+/?(?:[?#]|$)");
        assert_eq!(Route::parse("/*/é/*").unwrap().pattern(), "^/[^/?#]+/%(?:C3|c3)%(?:A9|a9)/");
    }
}
