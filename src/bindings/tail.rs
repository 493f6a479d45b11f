//! The drawing half of `tracehook tail`. TypeScript receives the requests.

use std::time::{Duration, Instant};

use napi_derive::napi;

use crate::log::printable;
use crate::otlp::{Protocol, decode};
use crate::waterfall::assembler::{Assembler, Reach};

#[napi]
pub struct Tail(Assembler);

#[napi]
impl Tail {
    #[napi(constructor, catch_unwind)]
    pub fn new(patience_ms: u32, use_colour: bool) -> Self {
        Self(Assembler::new(Reach::Services, Duration::from_millis(patience_ms.into()), use_colour))
    }

    /// Returns what is wrong with the request, if anything is.
    #[napi(catch_unwind)]
    pub fn add(&mut self, body: &[u8], is_json: bool) -> Option<String> {
        let rows = decode::rows(if is_json { Protocol::Json } else { Protocol::Protobuf }, body);
        rows.map(|rows| rows.into_iter().for_each(|row| self.0.add(row, Instant::now())))
            .err()
            .map(|problem| printable(&problem))
    }

    #[napi(catch_unwind)]
    pub fn take(&mut self, everything: bool) -> String {
        self.0.take((!everything).then(Instant::now))
    }
}

/// Asking the runtime would make it set up `process.stdout`, which the application may never need.
#[napi(catch_unwind)]
pub fn is_stdout_terminal() -> bool {
    std::io::IsTerminal::is_terminal(&std::io::stdout())
}
