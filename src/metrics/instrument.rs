//! What is said of a metric before anything is measured.

/// In the order of `Kind` in `js/features/metrics/record.ts`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A total that only grows.
    Counter,
    /// A total that may fall.
    UpDownCounter,
    /// How values are spread.
    Histogram,
    /// The latest value.
    Gauge,
    /// A callback reads a total that only grows.
    ObservableCounter,
    /// A callback reads a total that may fall.
    ObservableUpDownCounter,
    /// A callback reads a value.
    ObservableGauge,
}

impl Kind {
    /// In the order of the variants.
    pub const ALL: [Self; 7] = [
        Self::Counter,
        Self::UpDownCounter,
        Self::Histogram,
        Self::Gauge,
        Self::ObservableCounter,
        Self::ObservableUpDownCounter,
        Self::ObservableGauge,
    ];

    /// Whether a callback gives its values.
    pub fn is_observed(self) -> bool {
        matches!(self, Self::ObservableCounter | Self::ObservableUpDownCounter | Self::ObservableGauge)
    }
}

/// Which kinds export what is new since the last export, and not their totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temporality {
    /// None.
    Cumulative,
    /// All but the totals that may fall.
    Delta,
    /// Counters and histograms that are not observed.
    LowMemory,
}

impl Temporality {
    /// The values of `temporalityPreference`.
    pub const NAMES: [(&str, Self); 3] =
        [("cumulative", Self::Cumulative), ("delta", Self::Delta), ("lowmemory", Self::LowMemory)];

    /// See the type's description.
    pub fn is_delta_for(self, kind: Kind) -> bool {
        match self {
            Self::Cumulative => false,
            Self::Delta => !matches!(kind, Kind::UpDownCounter | Kind::ObservableUpDownCounter),
            Self::LowMemory => matches!(kind, Kind::Counter | Kind::Histogram),
        }
    }
}

/// One metric, as its meter made it.
#[derive(Clone, Debug)]
pub struct Instrument {
    /// The meter's name, version and schema URL, one per line. Empty for tracehook's own.
    pub scope: String,
    /// As it was first spelled.
    pub name: String,
    /// May be empty.
    pub description: String,
    /// May be empty.
    pub unit: String,
    /// See [`Kind`].
    pub kind: Kind,
    /// Its values are exported as integers.
    pub is_whole: bool,
    /// A histogram's upper bound of each bucket but the last, rising and finite.
    pub bounds: Vec<f64>,
}
