//! Which headers a request's signature covers. Replacing one of them would make the server refuse the request.

/// The parts of a request in which the common schemes list their signed headers. Absent parts are empty.
#[derive(Default)]
pub struct SignedRequest<'a> {
    /// AWS Signature V4 and its relatives (`SignedHeaders=a;b`), or draft-cavage (`headers="a b"`).
    pub authorization: &'a str,
    /// draft-cavage, outside `Authorization`.
    pub signature: &'a str,
    /// RFC 9421 (`label=("a" "b")`).
    pub signature_input: &'a str,
    /// Presigned URLs (`X-Amz-SignedHeaders=a%3Bb`).
    pub target: &'a str,
}

impl SignedRequest<'_> {
    /// Whether the lower-case `name` is listed as signed.
    pub fn covers(&self, name: &str) -> bool {
        let authorization = self.authorization.to_ascii_lowercase();
        let signature = self.signature.to_ascii_lowercase();
        let target = self.target.to_ascii_lowercase().replace("%3b", ";");
        lists(&authorization, "signedheaders=", &[',', ' ', '&'], ';', name)
            || lists(&target, "signedheaders=", &['&'], ';', name)
            || lists(&authorization, "headers=\"", &['"'], ' ', name)
            || lists(&signature, "headers=\"", &['"'], ' ', name)
            || self.signature_input.contains(&format!("\"{name}\""))
    }
}

fn lists(text: &str, opening: &str, closing: &[char], separator: char, name: &str) -> bool {
    let list = text.split_once(opening).and_then(|(_, rest)| rest.split(closing).next());
    list.is_some_and(|list| list.split(separator).any(|listed| listed == name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_scheme() {
        let none = SignedRequest::default;
        let requests = [
            SignedRequest { authorization: "AWS4 Credential=c, SignedHeaders=host;traceparent, Signature=0", ..none() },
            SignedRequest {
                authorization: r#"Signature keyId="k",headers="date traceparent",signature="0""#,
                ..none()
            },
            SignedRequest { signature: r#"keyId="k",headers="traceparent date""#, ..none() },
            SignedRequest { signature_input: r#"sig1=("@method" "traceparent");created=1"#, ..none() },
            SignedRequest { target: "/a?X-Goog-SignedHeaders=host%3Btraceparent&baggage=1", ..none() },
        ];
        for request in requests {
            assert!(request.covers("traceparent"));
            assert!(!request.covers("trace") && !request.covers("baggage"));
        }
    }

    #[test]
    fn a_bearer_token_signs_nothing() {
        assert!(!SignedRequest { authorization: "Bearer traceparent", ..Default::default() }.covers("traceparent"));
    }
}
