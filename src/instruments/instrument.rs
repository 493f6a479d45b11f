//! One validated instrument.

use super::kind::Kind;
use crate::headers::list::HeaderLists;
use crate::headers::name::HeaderName;

/// Request headers captured when an instrument does not say.
pub const DEFAULT_REQUEST_CAPTURE: [&str; 4] = ["content-type", "content-length", "user-agent", "accept"];
/// Response headers captured when an instrument does not say.
pub const DEFAULT_RESPONSE_CAPTURE: [&str; 2] = ["content-type", "content-length"];

/// What an instrument declared.
#[derive(Clone, Debug)]
pub struct Instrument {
    /// The operations that it observes.
    pub kind: Kind,
    /// Its package name.
    pub name: String,
    /// Its package version.
    pub version: String,
    /// The headers that its hooks receive.
    pub capture: HeaderLists,
    /// The response trailers that its hooks receive.
    pub capture_trailers: Vec<HeaderName>,
    /// The headers that it may write.
    pub inject: HeaderLists,
}

impl Instrument {
    /// How log lines name the instrument.
    pub fn label(&self) -> String {
        format!("{} v{}", self.name, self.version)
    }
}
