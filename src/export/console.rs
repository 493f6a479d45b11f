//! Standard output, from a thread that the runtime does not know.

use std::io::{ErrorKind, Write};
use std::time::Duration;

use crate::log::printable;
use crate::tracing::metrics::Histogram;
use crate::tracing::span::Value;

/// Writes all of `text`. The runtime may have made the descriptor non-blocking, and a closed one loses the text.
pub fn print(text: &str) {
    let mut rest = text.as_bytes();
    while !rest.is_empty() {
        match std::io::stdout().write(rest) {
            Ok(written @ 1..) => rest = &rest[written..],
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                std::thread::sleep(Duration::from_millis(1));
            }
            _ => return,
        }
    }
    _ = std::io::stdout().flush();
}

/// One line for each series of a histogram.
pub fn summarize(histogram: &Histogram) -> String {
    let label = |(key, value): &(&str, Value)| match value {
        Value::Text(text) => format!(" {key}={}", printable(text)),
        Value::Int(number) => format!(" {key}={number}"),
        _ => format!(" {key}"),
    };
    let lines = histogram.series.iter().map(|series| {
        let labels: String = series.attributes.iter().map(label).collect();
        let (mean, max) = (1e3 * series.sum / series.count as f64, 1e3 * series.max);
        format!("{}{labels}  count {}  mean {mean:.1} ms  max {max:.1} ms\n", histogram.name, series.count)
    });
    lines.collect()
}
