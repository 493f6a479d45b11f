//! Standard output, from a thread that the runtime does not know.

use std::io::{ErrorKind, Write};
use std::time::Duration;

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
