//! Metrics as the console shows them.

use super::instrument::Kind;
use super::series::Series;
use super::stream::Stream;
use crate::log::printable;

/// One line for each point.
pub fn lines(stream: &Stream) -> String {
    let (name, unit) = (printable(&stream.instrument.name), printable(&stream.instrument.unit));
    let spread = |value: f64| match unit.as_str() {
        "s" => format!("{:.1} ms", 1e3 * value),
        _ => amount(value, &unit),
    };
    let line = |series: &Series| {
        let figures = if stream.instrument.kind == Kind::Histogram {
            let mean = spread(series.value / series.count as f64);
            format!("count {}  mean {mean}  max {}", series.count, spread(series.max))
        } else {
            amount(series.number(), &unit)
        };
        format!("{name}{}  {figures}\n", series.labels.text)
    };
    stream.points().into_iter().map(line).collect()
}

fn amount(value: f64, unit: &str) -> String {
    let number = format!("{value:.6}");
    let number = number.trim_end_matches('0').trim_end_matches('.');
    if matches!(unit, "" | "1") { number.to_owned() } else { format!("{number} {unit}") }
}
