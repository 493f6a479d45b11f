//! The console exporter. It writes to standard output from a thread that the runtime does not know.

use std::io::{ErrorKind, Write};
use std::time::{Duration, Instant};

use super::Lane;
use crate::attributes::service_name;
use crate::logs::entry::Entry;
use crate::settings::Settings;
use crate::signal::Signal;
use crate::tracing::span::Span;
use crate::waterfall::assembler::{Assembler, BRIEF_WAIT, Reach};
use crate::waterfall::remark::Remark;
use crate::waterfall::row::Row;
use crate::waterfall::view::View;

/// How long it holds spans and log records whose entry span has not ended.
const PATIENCE: Duration = Duration::from_secs(10);

/// Draws spans and log records together, where the settings ask for them.
pub struct Console {
    service: String,
    shows_spans: bool,
    shows_logs: bool,
    assembler: Assembler,
}

impl Console {
    /// A console with nothing waiting.
    pub fn new(settings: &Settings, view: View) -> Self {
        Self {
            service: service_name(&settings.resource).unwrap_or_default().to_owned(),
            shows_spans: settings.exporters[Signal::Traces].console,
            shows_logs: settings.exporters[Signal::Logs].console,
            assembler: Assembler::new(Reach::Process, PATIENCE, view),
        }
    }

    /// Returns whether it will be shown.
    pub fn add_span(&mut self, span: &Span) -> bool {
        if self.shows_spans {
            self.assembler.add(Row::new(&self.service, span, false), Instant::now());
        }
        self.shows_spans
    }

    /// The same.
    pub fn add_entry(&mut self, entry: &Entry) -> bool {
        if self.shows_logs {
            let mut remark = Remark::new(&self.service, entry, false);
            remark.awaits_span &= self.shows_spans;
            self.assembler.add_remark(remark, Instant::now());
        }
        self.shows_logs
    }
}

impl Lane for Console {
    fn next_deadline(&self) -> Option<Instant> {
        (!self.assembler.is_empty()).then(|| Instant::now() + BRIEF_WAIT)
    }

    fn export_due(&mut self, now: Instant, is_flushing: bool) {
        if !self.assembler.is_empty() {
            print(&self.assembler.take((!is_flushing).then_some(now)));
        }
    }
}

/// Writes all of `text`. The runtime may have made the descriptor non-blocking, and a closed one loses the text.
pub fn print(text: &str) {
    let mut rest = text.as_bytes();
    while !rest.is_empty() {
        match std::io::stdout().write(rest) {
            Ok(written @ 1..) => rest = &rest[written..],
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                std::thread::sleep(Duration::from_millis(1));
            }
            _ => return,
        }
    }
    _ = std::io::stdout().flush();
}
