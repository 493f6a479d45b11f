//! A finished span. It borrows its text from the batch that it came in.

use std::borrow::Cow;

use crate::attributes::Attributes;
use crate::redaction::Redactor;
use crate::redaction::url::Shape;
use crate::w3c::SAMPLED;

/// The kinds of span, numbered as in OTLP.
pub mod kind {
    /// Has no other side.
    pub const INTERNAL: u32 = 1;
    /// Handles a request.
    pub const SERVER: u32 = 2;
    /// Sends a request.
    pub const CLIENT: u32 = 3;
}

/// The status code of a span that nobody has judged.
pub const STATUS_UNSET: u32 = 0;
/// The status code of a failed span.
pub const STATUS_ERROR: u32 = 2;
/// In a span's or link's flags: whether the parent is remote is known.
pub const FLAG_KNOWS_REMOTE: u32 = 0x100;
/// In a span's or link's flags: the parent is in another process.
pub const FLAG_REMOTE: u32 = 0x200;

/// What identifies a span.
#[derive(Debug, Default, PartialEq)]
pub struct Identity {
    /// 0 in a link to no span.
    pub trace_id: u128,
    /// The same.
    pub span_id: u64,
    /// Valid, or empty.
    pub trace_state: String,
    /// The W3C flags, and [`FLAG_REMOTE`].
    pub flags: u32,
}

/// Something that happened during a span.
#[derive(Debug, PartialEq)]
pub struct Event<'a> {
    /// Such as `exception`.
    pub name: Cow<'a, str>,
    /// Nanoseconds since the epoch.
    pub time: u64,
    /// What the application said of it.
    pub attributes: Attributes<'a>,
}

/// A relation to a span other than the parent.
#[derive(Debug, PartialEq)]
pub struct Link<'a> {
    /// The other span.
    pub to: Identity,
    /// What the application said of the relation.
    pub attributes: Attributes<'a>,
}

/// Times are nanoseconds since the epoch.
#[derive(Debug, Default, PartialEq)]
pub struct Span<'a> {
    /// All zeros in a record that is only for the metrics.
    pub identity: Identity,
    /// 0 for a root.
    pub parent_id: u64,
    /// The instrumentation's name, version and schema URL, one per line. Empty for tracehook's own spans.
    pub scope: &'a str,
    /// Empty until the conventions give one, unless the application has.
    pub name: Cow<'a, str>,
    /// See [`kind`].
    pub kind: u32,
    /// When it began.
    pub start: u64,
    /// Never before `start`.
    pub end: u64,
    /// [`STATUS_UNSET`], 1 for OK, or [`STATUS_ERROR`].
    pub status: u32,
    /// Only with an error.
    pub status_message: Cow<'a, str>,
    /// The application's, and then the conventions' too.
    pub attributes: Attributes<'a>,
    /// In the order in which they were added.
    pub events: Vec<Event<'a>>,
    /// Lost to the limit.
    pub dropped_events: u32,
    /// In the order in which they were added.
    pub links: Vec<Link<'a>>,
    /// Lost to the limit.
    pub dropped_links: u32,
}

impl Span<'_> {
    /// Whether the span is to be exported.
    pub fn is_sampled(&self) -> bool {
        self.identity.flags & SAMPLED != 0
    }

    /// Redacts every text but its attributes' keys. It comes before any cut, which could hide a match.
    pub fn redact(&mut self, redactor: &Redactor) {
        redactor.text(&mut self.name, || Shape::Prose);
        redactor.text(&mut self.status_message, || Shape::Prose);
        redactor.attributes(&mut self.attributes);
        for event in &mut self.events {
            redactor.text(&mut event.name, || Shape::Prose);
            redactor.attributes(&mut event.attributes);
        }
        self.links.iter_mut().for_each(|link| redactor.attributes(&mut link.attributes));
    }
}
