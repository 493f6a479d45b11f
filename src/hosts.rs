//! Hosts: reading an authority, and the patterns that choose where headers may go.

use thiserror::Error;

/// Splits `host`, `host:port` or `[v6]:port`. `None` if it is malformed.
pub fn split_authority(authority: &str) -> Option<(&str, Option<u16>)> {
    if authority.is_empty() {
        return None;
    }
    let (host, rest) = match authority.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']').filter(|(host, _)| is_ipv6(host))?,
        None => Some(authority.split_at(authority.bytes().position(|b| b == b':').unwrap_or(authority.len())))
            .filter(|(host, _)| is_name(host))?,
    };
    if rest.is_empty() {
        return Some((host, None));
    }
    let digits =
        rest.strip_prefix(':').filter(|digits| digits.len() <= 5 && digits.bytes().all(|b| b.is_ascii_digit()))?;
    Some((host, Some(digits.parse().ok().filter(|&port| port != 0)?)))
}

fn is_name(host: &str) -> bool {
    (1..=255).contains(&host.len())
        && host.bytes().all(|b| b.is_ascii_alphanumeric() || matches!(b, b'_' | b'.' | b'~' | b'-'))
}

fn is_ipv6(host: &str) -> bool {
    (2..=45).contains(&host.len()) && host.bytes().all(|b| b.is_ascii_hexdigit() || b":.".contains(&b))
}

/// The port that a scheme implies.
pub fn default_port(scheme: &str) -> u16 {
    if scheme == "https" { 443 } else { 80 }
}

/// A pattern that is not one.
#[derive(Debug, Error, PartialEq, Eq)]
#[error("{0:?} is not a host pattern: write a host, host:port, *.domain or *, with no scheme or path")]
pub struct PatternError(String);

/// Compiles host patterns into the source of one JavaScript regular expression, to be tested without regard to case
/// against `address port`. `*.example.com` matches at any depth below the domain, and not the domain itself.
pub fn compile<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Result<String, PatternError> {
    let alternatives: Vec<String> = patterns.into_iter().map(compile_one).collect::<Result<_, _>>()?;
    Ok(format!("^(?:{})$", if alternatives.is_empty() { "(?!)".to_owned() } else { alternatives.join("|") }))
}

fn compile_one(pattern: &str) -> Result<String, PatternError> {
    let text = pattern.trim();
    if text == "*" {
        return Ok(".*".to_owned());
    }
    let (subdomains, authority) = text.strip_prefix("*.").map_or(("", text), |domain| (r"\S+\.", domain));
    let bare_ipv6 = authority.parse::<std::net::Ipv6Addr>().ok().map(|_| (authority, None));
    let (host, port) =
        bare_ipv6.or_else(|| split_authority(authority)).ok_or_else(|| PatternError(pattern.to_owned()))?;
    let host = host.trim_end_matches('.').replace('.', r"\.");
    Ok(format!(r"{subdomains}{host}\.? {}", port.map_or(r"\d+".to_owned(), |port| port.to_string())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_what_is_well_formed() {
        assert_eq!(split_authority("a.test:81"), Some(("a.test", Some(81))));
        assert_eq!(split_authority("[::1]"), Some(("::1", None)));
        for bad in ["", "a b", "a:", "a:0", "a:70000", "a:+1", "[::1", "[::1]x", "u@a", "::1"] {
            assert_eq!(split_authority(bad), None, "{bad}");
        }
    }

    #[test]
    fn compiles_patterns_with_every_dot_escaped() {
        assert_eq!(compile(["*.a.test", " b:81", "::1"]).unwrap(), r"^(?:\S+\.a\.test\.? \d+|b\.? 81|::1\.? \d+)$");
        assert_eq!(compile([]).unwrap(), "^(?:(?!))$");
        for bad in ["http://a", "a/b", "a*", "*a.test", "", "a|b"] {
            assert_eq!(compile([bad]), Err(PatternError(bad.into())));
        }
    }
}
