//! The kinds of telemetry. A new one is a variant here, its settings, and a lane in the processor.

use std::ops::{Index, IndexMut};

/// What is exported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Signal {
    /// Spans.
    #[default]
    Traces,
    /// Totals, as data points.
    Metrics,
    /// Log records.
    Logs,
}

/// What OTLP calls the parts of one signal's request and answer, in JSON.
pub struct Names {
    /// In variables, options, paths and messages.
    pub signal: &'static str,
    /// One of its items, for messages.
    pub item: &'static str,
    /// The request's list of resources.
    pub resources: &'static str,
    /// A resource's list of scopes.
    pub scopes: &'static str,
    /// A scope's list of items.
    pub items: &'static str,
    /// The count in a partial success.
    pub rejected: &'static str,
    /// The path of its method in gRPC.
    pub method: &'static str,
}

impl Signal {
    /// In the order of the variants.
    pub const ALL: [Self; 3] = [Self::Traces, Self::Metrics, Self::Logs];

    /// See [`Names`].
    pub const fn names(self) -> Names {
        match self {
            Self::Traces => Names {
                signal: "traces",
                item: "span",
                resources: "resourceSpans",
                scopes: "scopeSpans",
                items: "spans",
                rejected: "rejectedSpans",
                method: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
            },
            Self::Metrics => Names {
                signal: "metrics",
                item: "metric",
                resources: "resourceMetrics",
                scopes: "scopeMetrics",
                items: "metrics",
                rejected: "rejectedDataPoints",
                method: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
            },
            Self::Logs => Names {
                signal: "logs",
                item: "log record",
                resources: "resourceLogs",
                scopes: "scopeLogs",
                items: "logRecords",
                rejected: "rejectedLogRecords",
                method: "/opentelemetry.proto.collector.logs.v1.LogsService/Export",
            },
        }
    }
}

/// One value for each signal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerSignal<T>([T; Signal::ALL.len()]);

impl<T> PerSignal<T> {
    /// Asks for each signal's value in turn.
    pub fn new(value: impl FnMut(Signal) -> T) -> Self {
        Self(Signal::ALL.map(value))
    }

    /// The values, in the order of the signals.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> Index<Signal> for PerSignal<T> {
    type Output = T;

    fn index(&self, signal: Signal) -> &T {
        &self.0[signal as usize]
    }
}

impl<T> IndexMut<Signal> for PerSignal<T> {
    fn index_mut(&mut self, signal: Signal) -> &mut T {
        &mut self.0[signal as usize]
    }
}
