//! The severity numbers of the log data model, and what loggers call them.

/// The first of the four that are warnings.
pub const WARN: u32 = 13;
/// The first of the four that are errors.
pub const ERROR: u32 = 17;
/// The last of the four that are fatal.
pub const HIGHEST: u32 = 24;

/// The levels of the console, pino, and winston's npm, CLI and syslog sets.
pub fn of_level(level: &str) -> Option<u32> {
    let known = [
        ("info", 9),
        ("log", 9),
        ("warn", WARN),
        ("error", ERROR),
        ("debug", 5),
        ("trace", 1),
        ("fatal", 21),
        ("silly", 1),
        ("verbose", 6),
        ("http", 7),
        ("notice", 10),
        ("warning", WARN),
        ("crit", 18),
        ("alert", 19),
        ("emerg", 21),
    ];
    known.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(level)).map(|(_, number)| number)
}

/// The short name of a number's range, which is empty for none.
pub fn name(severity: u32) -> &'static str {
    let ranges = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];
    severity.checked_sub(1).and_then(|above| ranges.get(above as usize / 4)).unwrap_or(&"")
}
