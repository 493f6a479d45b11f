//! What the operating system knows and the runtime does not tell, or lets a test replace.

use std::sync::LazyLock;
use std::time::{Instant, SystemTime};

use napi::bindgen_prelude::Int32ArraySlice;
use napi::{Error, Result};
use napi_derive::napi;

use crate::ids;

/// The monotonic clock and the wall clock, in milliseconds.
#[napi(catch_unwind)]
pub fn read_clocks() -> Vec<f64> {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    [ORIGIN.elapsed(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()]
        .map(|time| time.as_secs_f64() * 1e3)
        .to_vec()
}

/// Fills `words` from the secure generator.
#[napi(catch_unwind)]
pub fn draw_ids(mut words: Int32ArraySlice) -> Result<()> {
    // SAFETY: the array is tracehook's own and not shared, and no JavaScript runs while it is borrowed.
    ids::fill(unsafe { words.as_mut() }).map_err(|error| Error::from_reason(error.to_string()))
}

/// The path that a Unix socket is connected to.
#[napi(catch_unwind)]
pub fn unix_peer(descriptor: i32) -> Option<String> {
    if descriptor < 0 { None } else { peer_path(descriptor) }
}

#[cfg(unix)]
fn peer_path(descriptor: i32) -> Option<String> {
    use std::os::fd::FromRawFd;
    use std::os::unix::net::UnixStream;

    // SAFETY: the caller's thread owns the open socket and waits for this call. It is only asked for its peer, and
    // `ManuallyDrop` keeps it from being closed.
    let socket = std::mem::ManuallyDrop::new(unsafe { UnixStream::from_raw_fd(descriptor) });
    Some(socket.peer_addr().ok()?.as_pathname()?.to_string_lossy().into_owned())
}

#[cfg(not(unix))]
fn peer_path(_: i32) -> Option<String> {
    None
}
