//! What counts as a secret inside a URL.

/// The text that stands in for a secret.
pub const REDACTED: &str = "REDACTED";

/// Query keys whose values authorise a signed URL. They match case-sensitively.
pub const SIGNED_QUERY_KEYS: [&str; 7] = [
    "X-Amz-Signature",
    "X-Amz-Credential",
    "X-Amz-Security-Token",
    "AWSAccessKeyId",
    "Signature",
    "sig",
    "X-Goog-Signature",
];
