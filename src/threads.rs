//! Keeps the pool's threads awake between the many short parallel parts of a stage.
//!
//! Rayon's threads sleep after a few idle microseconds, and waking one can cost more than the task
//! that it is woken for.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_millis(3);

static WATCHING: AtomicUsize = AtomicUsize::new(0);

/// Has the other threads look for tasks until none has come for a while. Call it between parallel
/// parts; outside a pool it does nothing.
pub fn keep_awake() {
    let Some(caller) = rayon::current_thread_index().filter(|_| rayon::current_num_threads() > 1)
    else {
        return;
    };
    if WATCHING
        .compare_exchange(
            0,
            rayon::current_num_threads() - 1,
            Ordering::Relaxed,
            Ordering::Relaxed,
        )
        .is_ok()
    {
        rayon::spawn_broadcast(move |context| {
            if context.index() == caller {
                return;
            }
            let mut last_task = Instant::now();
            while last_task.elapsed() < PATIENCE {
                if rayon::yield_now() == Some(rayon::Yield::Executed) {
                    last_task = Instant::now()
                } else {
                    std::thread::yield_now()
                }
            }
            WATCHING.fetch_sub(1, Ordering::Relaxed);
        });
    }
}

/// As `rayon::join`, but a thread that is done first stays awake for a while rather than sleep
/// until the other is.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let done = AtomicBool::new(false);
    let first_then_wait = || {
        let result = first();
        let since = Instant::now();
        while !done.load(Ordering::Relaxed) && since.elapsed() < PATIENCE {
            if rayon::yield_now() != Some(rayon::Yield::Executed) {
                std::thread::yield_now();
            }
        }
        result
    };
    rayon::join(first_then_wait, || {
        (second(), done.store(true, Ordering::Relaxed)).0
    })
}
