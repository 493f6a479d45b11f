//! Delivers what has finished when a signal is about to kill the process, and then lets it.
//!
//! The runtime replaces our handler when the application adds a listener, and puts back the default when the last one goes.
//! So JavaScript calls [`arm`] whenever a signal has none. The handler itself is `signal-hook`'s, which only sets a flag and
//! writes to a socket. A thread does the rest, so a blocked event loop costs only the spans that it has not handed over.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, sigaction};
use parking_lot::Mutex;
use signal_hook::iterator::{Handle, Signals};

use super::ending::{self, LONGEST_WAIT};

/// In the order of the bits that [`arm`] takes.
const SIGNALS: [c_int; 3] = [SIGTERM, SIGINT, SIGHUP];
/// How long the event loop has to hand over its spans.
const GRACE: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_micros(200);

/// Asks the main thread to hand over its spans and call [`await_death`].
pub type Wake = Box<dyn Fn() + Send>;

#[derive(Clone, Copy)]
struct Dispositions {
    /// `signal-hook` installs its handler only once, so we keep it to put back.
    ours: sigaction,
    /// What the signal would have met without us. Node's own handler resets the terminal before it dies.
    displaced: sigaction,
}

struct Watch {
    handle: Handle,
    is_dying: Arc<AtomicBool>,
    dispositions: [Option<Dispositions>; 3],
    wake: Wake,
    /// A `pthread_t`, which is a pointer on some platforms.
    main_thread: usize,
}

static WATCH: Mutex<Option<Watch>> = Mutex::new(None);
static IS_PARKED: AtomicBool = AtomicBool::new(false);
static HAS_HANDED_OVER: AtomicBool = AtomicBool::new(false);

/// Starts the thread, once. As process 1 there is nothing to do, since the kernel drops a signal that has no handler.
pub fn watch(wake: Wake) -> std::io::Result<()> {
    let mut watch = WATCH.lock();
    if watch.is_some() || std::process::id() == 1 {
        return Ok(());
    }
    let mut signals = Signals::new([0; 0])?;
    let handle = signals.handle();
    std::thread::Builder::new().name("tracehook-end".into()).spawn(move || signals.forever().for_each(end))?;
    // SAFETY: `pthread_self` has no precondition, and cannot fail.
    let main_thread = unsafe { libc::pthread_self() } as usize;
    *watch = Some(Watch { handle, is_dying: Arc::default(), dispositions: [None; 3], wake, main_thread });
    Ok(())
}

/// Takes each signal whose bit is set, unless it is ignored. Only the main thread calls it, as only that one adds listeners.
pub fn arm(unheard: u32) -> std::io::Result<()> {
    let mut guard = WATCH.lock();
    let Some(watch) = guard.as_mut().filter(|watch| !watch.is_dying.load(SeqCst)) else { return Ok(()) };
    for (index, (signal, known)) in SIGNALS.into_iter().zip(&mut watch.dispositions).enumerate() {
        let displaced = swap(signal, None);
        let is_ours = known.is_some_and(|known| known.ours.sa_sigaction == displaced.sa_sigaction);
        if unheard & (1 << index) == 0 || is_ours || displaced.sa_sigaction == SIG_IGN {
            continue;
        }
        if let Some(known) = known {
            swap(signal, Some(&known.ours));
        } else {
            // `signal-hook` calls the handler that it finds before its own, and Node's would not return.
            let mut default = displaced;
            (default.sa_sigaction, default.sa_flags) = (SIG_DFL, 0);
            swap(signal, Some(&default));
            let added = watch
                .handle
                .add_signal(signal)
                .and_then(|()| signal_hook::flag::register(signal, Arc::clone(&watch.is_dying)));
            added.inspect_err(|_| _ = swap(signal, Some(&displaced)))?;
        }
        *known = Some(Dispositions { ours: swap(signal, None), displaced });
    }
    Ok(())
}

/// Whether a signal has come that will end the process.
pub fn is_dying() -> bool {
    WATCH.lock().as_ref().is_some_and(|watch| watch.is_dying.load(SeqCst))
}

/// Stops the main thread, since without us the application would be dead. It returns only if the process survives the signal.
pub fn await_death() {
    HAS_HANDED_OVER.store(true, SeqCst);
    while is_dying() {
        std::thread::sleep(10 * POLL);
    }
}

fn end(signal: c_int) {
    let start = Instant::now();
    // A second signal now meets what it would have met without us.
    let displaced = disarm(signal);
    if ending::is_any_unfinished() {
        WATCH.lock().iter().for_each(|watch| (watch.wake)());
        while !HAS_HANDED_OVER.load(SeqCst) && start.elapsed() < GRACE {
            std::thread::sleep(POLL);
        }
        if !HAS_HANDED_OVER.load(SeqCst) {
            park_main_thread(signal);
        }
        ending::wait_for_all(start + LONGEST_WAIT);
    }
    // A listener that the application has added since comes too late.
    swap(signal, displaced.as_ref());
    _ = signal_hook::low_level::raise(signal);

    // Another addon's handler has let the process live.
    ending::resume();
    HAS_HANDED_OVER.store(false, SeqCst);
    IS_PARKED.store(false, SeqCst);
    WATCH.lock().iter().for_each(|watch| watch.is_dying.store(false, SeqCst));
}

/// Stops a main thread that is busy, so that a script takes no further step while the collector answers. It may be stopped with
/// a lock that the delivery needs, so it goes on by itself once the wait is over.
fn park_main_thread(signal: c_int) {
    extern "C" fn park(_: c_int) {
        for _ in (0..LONGEST_WAIT.as_millis() / 10).take_while(|_| IS_PARKED.load(SeqCst)) {
            // SAFETY: with no descriptors, `poll` only sleeps, and it may be called in a handler.
            unsafe { libc::poll(std::ptr::null_mut(), 0, 10) };
        }
    }
    let Some(main_thread) = WATCH.lock().as_ref().map(|watch| watch.main_thread) else { return };
    let mut parking = swap(signal, None);
    // With these flags, a second signal kills.
    (parking.sa_sigaction, parking.sa_flags) =
        (park as *const () as usize, libc::SA_RESETHAND | libc::SA_NODEFER | libc::SA_RESTART);
    // SAFETY: the mask is valid to write to.
    unsafe { libc::sigemptyset(&mut parking.sa_mask) };
    IS_PARKED.store(true, SeqCst);
    swap(signal, Some(&parking));
    // SAFETY: the main thread lives as long as the process.
    unsafe { libc::pthread_kill(main_thread as libc::pthread_t, signal) };
}

/// Returns what was displaced for `wanted`.
fn disarm(wanted: c_int) -> Option<sigaction> {
    let guard = WATCH.lock();
    let armed =
        SIGNALS.into_iter().zip(guard.as_ref()?.dispositions).filter_map(|(signal, known)| Some((signal, known?)));
    for (signal, Dispositions { ours, displaced }) in armed.clone() {
        if swap(signal, None).sa_sigaction == ours.sa_sigaction {
            swap(signal, Some(&displaced));
        }
    }
    armed.into_iter().find(|(signal, _)| *signal == wanted).map(|(_, known)| known.displaced)
}

/// Returns a signal's disposition, and replaces it if one is given.
fn swap(signal: c_int, new: Option<&sigaction>) -> sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and both pointers are valid for the call. What is installed is the default,
    // `park`, or was read from this signal before, and neither the runtime nor this library is ever unloaded.
    unsafe {
        let mut old: sigaction = std::mem::zeroed();
        libc::sigaction(signal, new.map_or(std::ptr::null(), std::ptr::from_ref), &mut old);
        old
    }
}
