//! Instruments as data: what each one declared, and which are attached.
//!
//! The hook functions stay on the JavaScript heap and are called from there. The garbage collector then
//! keeps a detached instrument alive exactly as long as an operation that it started.

pub mod instrument;
pub mod kind;
pub mod registry;
