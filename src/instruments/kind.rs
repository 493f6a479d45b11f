//! The kinds of operation.

/// What an instrument observes. The numbers are public API.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Whatever a library reports.
    Custom,
    /// Requests that a server handles.
    Http,
    /// Requests that a client sends.
    Fetch,
    /// Database queries.
    Sql,
    /// Redis commands.
    Redis,
    /// Object storage calls.
    S3,
}

impl Kind {
    /// Every kind, in numeric order.
    pub const ALL: [Self; 6] = [Self::Custom, Self::Http, Self::Fetch, Self::Sql, Self::Redis, Self::S3];

    /// The kind with exactly this number.
    pub fn from_number(number: f64) -> Option<Self> {
        Self::ALL.into_iter().find(|&kind| f64::from(kind as u8) == number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_numbers_in_range_are_kinds() {
        assert_eq!(Kind::from_number(2.0), Some(Kind::Fetch));
        for number in [-1.0, 1.5, 6.0, f64::NAN, 4_294_967_297.0] {
            assert_eq!(Kind::from_number(number), None);
        }
    }
}
