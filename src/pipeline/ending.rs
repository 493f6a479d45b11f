//! The last wait of a process, for the pipelines of all its threads.

use std::sync::{Arc, Once, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::state::State;

/// The longest that an ending process waits for the collector.
pub const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// Those that may hold something, which outlive their handles.
static PIPELINES: Mutex<Vec<Arc<State>>> = Mutex::new(Vec::new());
/// What is left of the one wait that all the hooks of an exit share.
static EXIT_WAIT: Mutex<Duration> = Mutex::new(LONGEST_WAIT);

pub(super) fn enlist(state: &Arc<State>) {
    static HOOKED: Once = Once::new();
    HOOKED.call_once(hook_exit);
    let mut pipelines = PIPELINES.lock();
    pipelines.retain(|each| !each.is_finished());
    pipelines.push(Arc::clone(state));
}

/// Whether any pipeline is open, or still sending.
pub fn is_any_unfinished() -> bool {
    PIPELINES.lock().iter().any(|each| !each.is_finished())
}

/// Flushes every pipeline, and blocks for that until the deadline.
pub fn wait_for_all(deadline: Instant) {
    let pipelines = PIPELINES.lock().clone();
    wait_for(&pipelines, deadline);
}

/// The same, for a process that is exiting.
pub fn wait_at_exit() {
    let deadline = Instant::now() + *EXIT_WAIT.lock();
    wait_for_all(deadline);
    *EXIT_WAIT.lock() = deadline.saturating_duration_since(Instant::now());
}

/// The process lives on after all.
pub fn resume() {
    PIPELINES.lock().iter().flat_map(|each| each.outboxes.values().flatten()).for_each(|outbox| outbox.hurry(false));
}

pub(super) fn wait_for(pipelines: &[Arc<State>], deadline: Instant) {
    let tickets: Vec<_> = pipelines.iter().map(|each| each.flush(true)).collect();
    for (pipeline, ticket) in pipelines.iter().zip(tickets) {
        while !pipeline.is_flushed(ticket, Duration::ZERO) {
            if Instant::now() >= deadline {
                return pipeline.report_abandoned();
            }
            std::thread::sleep(Duration::from_micros(200));
        }
    }
}

/// For the ends that JavaScript does not hear of, such as that of `bun test`. Bun ends by `quick_exit` on Linux.
fn hook_exit() {
    // SAFETY: these are the signatures that the C standard gives them.
    unsafe extern "C" {
        fn atexit(hook: extern "C" fn()) -> std::ffi::c_int;
        #[cfg(target_os = "linux")]
        fn at_quick_exit(hook: extern "C" fn()) -> std::ffi::c_int;
    }
    static OWNER: OnceLock<u32> = OnceLock::new();
    extern "C" fn hook() {
        // A child that was forked has none of our threads, and may have their locks held.
        if OWNER.get() == Some(&std::process::id()) {
            _ = std::panic::catch_unwind(wait_at_exit);
        }
    }
    // Windows ends a library's threads before it runs the library's hooks.
    if cfg!(unix) && OWNER.set(std::process::id()).is_ok() {
        // SAFETY: both only keep the pointer, and the library is never unloaded once it has a pipeline.
        unsafe {
            atexit(hook);
            #[cfg(target_os = "linux")]
            at_quick_exit(hook);
        }
    }
}
