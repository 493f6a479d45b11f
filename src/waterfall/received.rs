//! What is drawn of the export requests that `tracehook tail` receives.

use super::remark::Remark;
use super::row::Row;
use crate::otlp::{Protocol, decode};

/// A row for each span of a request, or why it is not one.
pub fn rows(protocol: Protocol, body: &[u8], keeps_whole: bool) -> Result<Vec<Row>, String> {
    decode::spans(protocol, body, |service, span| Row::new(service, span, keeps_whole))
}

/// A remark for each log record of a request, or why it is not one.
pub fn remarks(protocol: Protocol, body: &[u8], keeps_whole: bool) -> Result<Vec<Remark>, String> {
    decode::entries(protocol, body, |service, entry| Remark::new(service, entry, keeps_whole))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::otlp::{self, traces::append_span};
    use crate::signal::Signal;
    use proptest::prelude::*;

    fn request(protocol: Protocol) -> Vec<u8> {
        let mut spans = Vec::new();
        for record in crate::tracing::record::records(&crate::tracing::record::tests::sample()) {
            append_span(protocol, &mut spans, &record.span);
        }
        otlp::request::request(
            Signal::Traces,
            protocol,
            &[("service.name".into(), "shop".into())],
            &[(String::new(), spans)],
        )
    }

    #[test]
    fn both_protocols_give_the_same_rows() {
        let [from_protobuf, from_json] =
            [Protocol::Protobuf, Protocol::Json].map(|p| rows(p, &request(p), true).unwrap());
        assert_eq!(from_protobuf, from_json);
        assert_eq!((&*from_json[1].service, &*from_json[1].parent_id), ("shop", "b7ad6b7169203331"));
    }

    proptest! {
        #![proptest_config(crate::seeded::config())]

        #[test]
        fn damaged_requests_are_refused_or_drawn_without_control_characters(is_json: bool, at: prop::sample::Index, byte: u8) {
            let protocol = if is_json { Protocol::Json } else { Protocol::Protobuf };
            let mut body = request(protocol);
            *at.get_mut(&mut body) = byte;
            let drawing = crate::waterfall::view::View::default().show(&rows(protocol, &body, true).unwrap_or_default(), &[]);
            prop_assert!(!drawing.chars().any(|c| c.is_control() && c != '\n'));
        }
    }
}
