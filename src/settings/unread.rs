//! The standard variables that tracehook does not honour, and misspelt ones. Silence would leave their user to believe
//! that they are in force.

use super::source::Source;

/// How each name begins, and the value that asks for what we do anyway.
const UNREAD: [(&str, &str); 13] = [
    ("OTEL_CONFIG_FILE", ""),
    ("OTEL_EXPERIMENTAL_", ""),
    ("OTEL_ENTITIES", ""),
    ("OTEL_EXPORTER_ZIPKIN_", ""),
    ("OTEL_EXPORTER_JAEGER_", ""),
    ("OTEL_EXPORTER_PROMETHEUS_", ""),
    ("OTEL_EXPORTER_OTLP_SPAN_", ""),
    ("OTEL_EXPORTER_OTLP_METRIC_", ""),
    ("OTEL_EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION", "explicit_bucket_histogram"),
    ("OTEL_NODE_RESOURCE_DETECTORS", ""),
    ("OTEL_NODE_ENABLED_INSTRUMENTATIONS", ""),
    ("OTEL_SEMCONV_EXCEPTION_SIGNAL_OPT_IN", ""),
    ("OTEL_INSTRUMENTATION_HTTP_CAPTURE_", ""),
];

/// Warns of each that is set. Every setting must have been read.
pub fn warn_of_unread(source: &Source) {
    for name in source.variable_names() {
        let Some(value) = source.raw_variable(name) else { continue };
        if let Some((_, ours)) =
            UNREAD.iter().find(|(start, ours)| name.starts_with(start) && !value.eq_ignore_ascii_case(ours))
        {
            let instead = if ours.is_empty() { String::new() } else { format!(", and acts as for {ours}") };
            source.warn(format!("Ignored {name}: tracehook does not read it{instead}"));
        } else if let Some(meant) = name.starts_with("OTEL_").then(|| source.likely_meant(name)).flatten() {
            source.warn(format!("Ignored {name}: did you mean {meant}?"));
        }
    }
}
