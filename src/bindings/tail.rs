//! The drawing half of `tracehook tail`. TypeScript receives the requests.

use std::time::{Duration, Instant};

use napi_derive::napi;

use crate::log::printable;
use crate::otlp::Protocol;
use crate::waterfall::assembler::{Assembler, Reach};
use crate::waterfall::received;
use crate::waterfall::view::{Form, View};

#[napi(object, object_to_js = false)]
pub struct Terminal {
    pub uses_colour: bool,
    /// From `COLUMNS`.
    pub columns: Option<u32>,
}

impl From<Terminal> for View {
    fn from(Terminal { uses_colour, columns }: Terminal) -> Self {
        Self { uses_colour, columns: columns.map(|columns| columns as usize), asks_terminal: true, ..Self::default() }
    }
}

#[napi(object, object_to_js = false)]
pub struct Choices {
    pub patience_ms: u32,
    pub details: bool,
    pub json: bool,
    pub errors: bool,
    pub slower_than_ms: Option<f64>,
    pub services: Vec<String>,
}

#[napi]
pub struct Tail {
    assembler: Assembler,
    keeps_whole: bool,
}

#[napi]
impl Tail {
    #[napi(constructor, catch_unwind)]
    pub fn new(choices: Choices, terminal: Terminal) -> Self {
        let form = match choices {
            Choices { json: true, .. } => Form::Json,
            Choices { details: true, .. } => Form::Details,
            _ => Form::Outline,
        };
        let view = View {
            form,
            only_errors: choices.errors,
            slower_than: choices.slower_than_ms.map(|milliseconds| (milliseconds * 1e6) as u64),
            services: choices.services,
            ..terminal.into()
        };
        let patience = Duration::from_millis(choices.patience_ms.into());
        Self { assembler: Assembler::new(Reach::Services, patience, view), keeps_whole: form != Form::Outline }
    }

    /// Returns what is wrong with the request, if anything is.
    #[napi(catch_unwind)]
    pub fn add(&mut self, body: &[u8], is_json: bool, has_logs: bool) -> Option<String> {
        let (protocol, now) = (if is_json { Protocol::Json } else { Protocol::Protobuf }, Instant::now());
        let Self { assembler, keeps_whole } = self;
        let added = if has_logs {
            received::remarks(protocol, body, *keeps_whole)
                .map(|all| all.into_iter().for_each(|each| assembler.add_remark(each, now)))
        } else {
            received::rows(protocol, body, *keeps_whole)
                .map(|all| all.into_iter().for_each(|each| assembler.add(each, now)))
        };
        added.err().map(|problem| printable(&problem))
    }

    #[napi(catch_unwind)]
    pub fn take(&mut self, everything: bool) -> String {
        self.assembler.take((!everything).then(Instant::now))
    }
}

/// Asking the runtime would make it set up `process.stdout`, which the application may never need.
#[napi(catch_unwind)]
pub fn is_stdout_terminal() -> bool {
    std::io::IsTerminal::is_terminal(&std::io::stdout())
}
