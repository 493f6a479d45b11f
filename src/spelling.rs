//! Suggestions for misspelt keys.

/// Says that `key` is unknown, and names the nearest of `known`, or lists them if none is near.
pub fn unknown_key(key: &str, known: &[&str]) -> String {
    let fold = |text: &str| text.to_ascii_lowercase().replace(['-', '_'], "");
    let distance = |candidate: &&&str| strsim::damerau_levenshtein(&fold(key), &fold(candidate));
    let nearest = Some(known).filter(|_| key.len() <= 100).and_then(|known| known.iter().min_by_key(distance));
    match nearest.filter(|nearest| distance(nearest) <= key.len().div_ceil(2)) {
        Some(nearest) => format!("unknown key {key:?}; did you mean {nearest:?}?"),
        None => format!("unknown key {key:?}; expected one of {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_the_nearest_or_lists_all() {
        let known = ["request-headers", "response-headers"];
        assert!(unknown_key("requestHeader", &known).ends_with("did you mean \"request-headers\"?"));
        assert!(unknown_key("zzz", &known).ends_with("one of request-headers, response-headers"));
    }
}
