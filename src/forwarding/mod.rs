//! Forwarding rules, and `tracehook.toml`. Rules are validated and compiled here once; TypeScript applies them.

pub mod config;
pub mod edit;
pub mod route;
pub mod rule;
