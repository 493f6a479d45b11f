//! Which traces are shown, and in what form.

use super::remark::Remark;
use super::row::{Row, extent};
use super::{draw, json};
use crate::logs::severity;

/// How much of a trace is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// A tree, with repeated siblings folded.
    #[default]
    Outline,
    /// A tree of every span, with its attributes and events.
    Details,
    /// One line for scripts.
    Json,
}

/// The filters and the form that the user chose.
#[derive(Clone, Debug, Default)]
pub struct View {
    /// See [`Form`].
    pub form: Form,
    /// Whether escape codes may be written.
    pub uses_colour: bool,
    /// The width to fit, if one was given.
    pub columns: Option<usize>,
    /// Without `columns`, standard output is asked for its width at each trace, since a window may be resized.
    pub asks_terminal: bool,
    /// Only traces in which a span failed.
    pub only_errors: bool,
    /// Only traces that took longer, in nanoseconds.
    pub slower_than: Option<u64>,
    /// Only traces that pass through one of these, unless there is none.
    pub services: Vec<String>,
}

impl View {
    /// The text for the spans and log records of one trace, which is empty if it is not wanted.
    pub fn show(&self, rows: &[Row], remarks: &[Remark]) -> String {
        if rows.is_empty() {
            return remarks.iter().map(|remark| self.show_alone(remark)).collect();
        }
        let is_wanted = (!self.only_errors || rows.iter().any(|row| row.has_failed))
            && self.slower_than.is_none_or(|least| extent(rows).1 > least)
            && (self.services.is_empty() || rows.iter().any(|row| self.services.contains(&row.service)));
        match self.form {
            _ if !is_wanted => String::new(),
            Form::Json => json::trace(rows, remarks),
            form => draw::draw(rows, remarks, form == Form::Details, self.width(), self.uses_colour),
        }
    }

    fn show_alone(&self, remark: &Remark) -> String {
        let is_wanted = (!self.only_errors || remark.severity >= severity::ERROR)
            && self.slower_than.is_none()
            && (self.services.is_empty() || self.services.contains(&remark.service));
        match self.form {
            _ if !is_wanted => String::new(),
            Form::Json => json::trace(&[], std::slice::from_ref(remark)),
            form => draw::draw_alone(remark, form == Form::Details, self.width(), self.uses_colour),
        }
    }

    fn width(&self) -> usize {
        let terminal = || Some(terminal_size::terminal_size_of(std::io::stdout())?.0.0.into());
        self.columns.or_else(|| self.asks_terminal.then(terminal).flatten()).unwrap_or(usize::MAX)
    }
}
