//! Header policy: which names may be captured or injected, which values may leave, and what a signature protects.

pub mod list;
pub mod name;
pub mod signature;
pub mod value;
