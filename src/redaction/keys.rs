//! Which keys of a query have a secret as their value.

use percent_encoding::percent_decode_str;

use super::SIGNED_QUERY_KEYS;

/// A key that contains one of these, once its punctuation is gone, is secret by default.
const WORDS: [&str; 6] = ["token", "secret", "password", "signature", "credential", "apikey"];
/// These are too short to look for inside other keys.
const NAMES: [&str; 5] = ["key", "code", "auth", "jwt", "session"];

/// Keys match in any letter case, and percent-encoded.
#[derive(Default)]
pub struct SecretKeys {
    /// The user's names, in lower case, in place of [`WORDS`] and [`NAMES`].
    chosen: Option<Vec<String>>,
}

impl SecretKeys {
    /// Only these and the keys of signed URLs.
    pub fn only<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        Self { chosen: Some(names.into_iter().map(str::to_lowercase).collect()) }
    }

    /// The user's names, if they replace the default ones.
    pub fn chosen(&self) -> Option<&[String]> {
        self.chosen.as_deref()
    }

    /// `written` is a key as it stands in a query. In `user[key]`, each part counts as a key too.
    pub fn include(&self, written: &str) -> bool {
        let mut key = percent_decode_str(written).decode_utf8_lossy().to_lowercase();
        let is_listed = |name: &str| match &self.chosen {
            Some(chosen) => chosen.iter().any(|each| each == name),
            None => NAMES.contains(&name),
        };
        let is_signed = SIGNED_QUERY_KEYS.iter().any(|signed| signed.eq_ignore_ascii_case(&key));
        if is_signed || is_listed(&key) || key.split(['[', ']']).any(is_listed) {
            return true;
        }
        key.retain(char::is_alphanumeric);
        self.chosen.is_none() && WORDS.iter().any(|word| key.contains(word))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_knows_any_spelling() {
        let secret = "access_token X-API-Key apiKey api.key api%5Fkey PASSWORD %63ode user[key] auth%5B%5D JWT SIG";
        assert_eq!(secret.split(' ').find(|key| !SecretKeys::default().include(key)), None);
        let harmless = "monkey zipcode author sessions design page";
        assert_eq!(harmless.split(' ').find(|key| SecretKeys::default().include(key)), None);
    }

    #[test]
    fn a_list_replaces_all_but_the_keys_of_signed_urls() {
        let keys = SecretKeys::only(["Ticket"]);
        assert_eq!(
            ["TICKET", "sig", "tickets", "token", "code"].map(|key| keys.include(key)),
            [true, true, false, false, false]
        );
    }
}
