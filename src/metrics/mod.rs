//! The totals of every metric.
//!
//! JavaScript writes down measurements and adds up nothing. Each [`instrument`] has a [`stream`], which has a [`series`] for each
//! set of attributes. The meters feed those by a [`record`], and operations by their spans, in [`durations`].

pub mod durations;
pub mod instrument;
pub mod record;
pub mod series;
pub mod stream;
pub mod summary;
