//! How much one span or log record may hold, and how many of them may wait.

use std::time::Duration;

use super::source::Source;
use super::text::at_least;
use crate::export::queue::Bounds;

const ANY_COUNT: &str = "OTEL_ATTRIBUTE_COUNT_LIMIT";
const ANY_LENGTH: &str = "OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT";
/// The specification's default for every count.
const USUAL_COUNT: usize = 128;

/// The limits of one span.
#[derive(Clone, Copy)]
pub struct SpanLimits {
    /// Characters of a text, or bytes, at any depth.
    pub value_length: usize,
    /// On the span itself.
    pub attributes: usize,
    /// TypeScript applies this one.
    pub events: usize,
    /// And this one.
    pub links: usize,
    /// On each event.
    pub event_attributes: usize,
    /// On each link.
    pub link_attributes: usize,
}

impl SpanLimits {
    pub(super) fn read(source: &Source) -> Self {
        let count = |option, variable| source.get(option, variable, at_least(0)).unwrap_or(USUAL_COUNT);
        Self {
            value_length: limit(
                source,
                "attributeValueLengthLimit",
                "OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT",
                ANY_LENGTH,
            )
            .unwrap_or(usize::MAX),
            attributes: attribute_count(source, "attributeCountLimit", "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT"),
            events: count("eventCountLimit", "OTEL_SPAN_EVENT_COUNT_LIMIT"),
            links: count("linkCountLimit", "OTEL_SPAN_LINK_COUNT_LIMIT"),
            event_attributes: attribute_count(source, "eventAttributeCountLimit", "OTEL_EVENT_ATTRIBUTE_COUNT_LIMIT"),
            link_attributes: attribute_count(source, "linkAttributeCountLimit", "OTEL_LINK_ATTRIBUTE_COUNT_LIMIT"),
        }
    }
}

/// The limits of one log record.
#[derive(Clone, Copy)]
pub struct LogLimits {
    /// Characters of an attribute's text, or bytes, at any depth.
    pub value_length: usize,
    /// How many attributes.
    pub attributes: usize,
}

impl LogLimits {
    pub(super) fn read(source: &Source) -> Self {
        let length =
            limit(source, "logAttributeValueLengthLimit", "OTEL_LOGRECORD_ATTRIBUTE_VALUE_LENGTH_LIMIT", ANY_LENGTH);
        Self {
            value_length: length.unwrap_or(crate::limits::LOG_TEXT),
            attributes: attribute_count(source, "logAttributeCountLimit", "OTEL_LOGRECORD_ATTRIBUTE_COUNT_LIMIT"),
        }
    }
}

fn attribute_count(source: &Source, option: &str, own: &str) -> usize {
    limit(source, option, own, ANY_COUNT).unwrap_or(USUAL_COUNT)
}

/// A limit's own variable comes before the one for all signals.
fn limit(source: &Source, option: &str, own: &str, general: &str) -> Option<usize> {
    let variable = |name| source.variable(name, at_least(0));
    source.find(option, |place| place.parse(option, at_least(0)), || variable(own).or_else(|| variable(general)))
}

pub(super) fn span_bounds(source: &Source) -> Bounds {
    bounds(source, ["scheduleDelay", "maxExportBatchSize", "maxQueueSize", "maxQueueBytes"], "OTEL_BSP", 5000)
}

/// Whoever hurries the spans wants their log records with them.
pub(super) fn log_bounds(source: &Source, span_delay: Duration) -> Bounds {
    let options = ["logScheduleDelay", "logMaxExportBatchSize", "logMaxQueueSize", "logMaxQueueBytes"];
    bounds(source, options, "OTEL_BLRP", span_delay.as_millis().min(1000) as usize)
}

fn bounds(source: &Source, [delay, batch, queue, bytes]: [&str; 4], prefix: &str, usual_delay_ms: usize) -> Bounds {
    let count = |option, name, least| source.get(option, &format!("{prefix}_{name}"), at_least(least));
    let queue_items = count(queue, "MAX_QUEUE_SIZE", 1).unwrap_or(65_536);
    Bounds {
        delay: Duration::from_millis(count(delay, "SCHEDULE_DELAY", 0).unwrap_or(usual_delay_ms) as u64),
        batch_items: count(batch, "MAX_EXPORT_BATCH_SIZE", 1).unwrap_or(512).min(queue_items),
        queue_items,
        queue_bytes: source.option(bytes, at_least(1)).unwrap_or(32 << 20),
    }
}
