//! The end of the process, by exit or by signal. Windows has no signals to catch, so there those do nothing.

use napi::Result;
use napi::bindgen_prelude::Function;
use napi_derive::napi;

use crate::pipeline::ending;
#[cfg(unix)]
use crate::pipeline::signals;

/// Blocks the thread, for the pipelines of all threads.
#[napi(catch_unwind)]
pub fn wait_at_exit() {
    ending::wait_at_exit();
}

/// `on_signal` is called on the main thread, which it does not keep alive.
#[napi(catch_unwind)]
#[cfg_attr(not(unix), allow(unused_variables))]
pub fn watch_signals(on_signal: Function<(), ()>) -> Result<()> {
    #[cfg(unix)]
    {
        let callback = on_signal.build_threadsafe_function::<()>().weak::<true>().build()?;
        signals::watch(Box::new(move || {
            _ = callback.call((), napi::threadsafe_function::ThreadsafeFunctionCallMode::NonBlocking)
        }))?;
    }
    Ok(())
}

#[napi(catch_unwind)]
#[cfg_attr(not(unix), allow(unused_variables))]
pub fn arm_signals(unheard: u32) -> Result<()> {
    #[cfg(unix)]
    signals::arm(unheard)?;
    Ok(())
}

#[napi(catch_unwind)]
pub fn is_dying() -> bool {
    #[cfg(unix)]
    return signals::is_dying();
    #[cfg(not(unix))]
    false
}

#[napi(catch_unwind)]
pub fn await_death() {
    #[cfg(unix)]
    signals::await_death();
}
