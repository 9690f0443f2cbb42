//! Ctrl-C and SIGTERM ask a run to stop after its current step.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let asked = Arc::default();
    let pressed = Arc::<AtomicBool>::default();
    // A second Ctrl-C stops at once. Where a handler cannot be set, the signal just ends the
    // process, which is safe too.
    let _ = flag::register_conditional_shutdown(SIGINT, 130, pressed.clone())
        .and_then(|_| flag::register(SIGINT, pressed));
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register(signal, Arc::clone(&asked));
    }
    // Past a limit on the size of files, a write then fails as on a full disk.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    asked
});

/// The first call starts listening.
pub fn stop_requested() -> bool {
    ASKED.load(Ordering::Relaxed)
}

/// Asks a child to write its checkpoint and stop.
pub fn terminate(child: &mut std::process::Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::TERM,
    );
    #[cfg(not(unix))]
    let _ = child.kill();
}
