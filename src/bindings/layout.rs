//! Hands TypeScript the tags and bits of the records that it writes, so that both sides have them from one source.

use napi_derive::napi;

use crate::batch::tag;
use crate::limits;
use crate::logs::record::part as log_part;
use crate::metrics::record::head;
use crate::tracing::record::part;
use crate::tracing::span;

/// See `batch`, and the `record` module of each signal.
#[napi(object, object_from_js = false)]
pub struct Layout {
    pub has_http: u32,
    pub has_database: u32,
    pub has_details: u32,
    pub has_identity: u32,
    pub remote_flag: u32,
    pub empty: i32,
    pub number: i32,
    pub yes: i32,
    pub no: i32,
    pub bytes: i32,
    pub list: i32,
    pub map: i32,
    pub big_integer: i32,
    pub repeat: i32,
    pub attribute_depth: u32,
    pub attribute_items: u32,
    pub instrument_head: i32,
    pub attributes_head: i32,
    pub exemplar_head: i32,
    pub same_span_head: i32,
    pub metric_slots: u32,
    pub instruments: u32,
    pub has_span: u32,
    pub has_body: u32,
    pub has_line: u32,
    pub is_captured: u32,
    pub log_text: u32,
    pub log_record: u32,
}

#[napi(catch_unwind)]
pub fn record_layout() -> Layout {
    Layout {
        has_http: part::HAS_HTTP,
        has_database: part::HAS_DATABASE,
        has_details: part::HAS_DETAILS,
        has_identity: part::HAS_IDENTITY,
        remote_flag: span::FLAG_REMOTE,
        empty: tag::EMPTY,
        number: tag::NUMBER,
        yes: tag::TRUE,
        no: tag::FALSE,
        bytes: tag::BYTES,
        list: tag::LIST,
        map: tag::MAP,
        big_integer: tag::BIG_INTEGER,
        repeat: tag::REPEAT,
        attribute_depth: limits::ATTRIBUTE_DEPTH as u32,
        attribute_items: limits::ATTRIBUTE_ITEMS as u32,
        instrument_head: head::INSTRUMENT,
        attributes_head: head::ATTRIBUTES,
        exemplar_head: head::EXEMPLAR,
        same_span_head: head::SAME_SPAN,
        metric_slots: limits::METRIC_SLOTS as u32,
        instruments: limits::INSTRUMENTS as u32,
        has_span: log_part::HAS_SPAN,
        has_body: log_part::HAS_BODY,
        has_line: log_part::HAS_LINE,
        is_captured: log_part::IS_CAPTURED,
        log_text: limits::LOG_TEXT as u32,
        log_record: limits::LOG_RECORD as u32,
    }
}
