//! The limits on a script's time and memory.
//!
//! Rhai's own limits on sizes count a whole list at each change to it, which makes filling one
//! quadratic. So sizes are checked here where a variable is read, and in the few functions that can
//! make a huge value in one operation.

use rhai::{Array, Dynamic, Engine, EvalAltResult, ImmutableString, Map};
use std::cell::Cell;
use std::time::{Duration, Instant};

const MOST_OPERATIONS: u64 = 50_000_000;
const MOST_TIME: Duration = Duration::from_secs(8);
const MOST_BYTES: u64 = 400 << 20;
const MOST_ITEMS: usize = 200_000;
const LONGEST_TEXT: usize = 2_000_000;

/// Memory is looked at once a turn has lasted this long, and then this often.
const LOOK_EVERY: Duration = Duration::from_millis(2);

type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// One file's top level, or one call of a closure by the solver, with all the calls that it leads
/// to.
#[derive(Clone, Copy)]
struct Turn {
    started: Instant,
    next_look: Duration,
    operations: u64,
    first_memory: Option<u64>,
}

thread_local! {
    static TURN: Cell<Option<Turn>> = const { Cell::new(None) };
}

/// Runs a script within the limits. A call from within another counts against that one's.
pub fn limited<T>(script: impl FnOnce() -> T) -> T {
    if TURN.get().is_some() {
        return script();
    }
    TURN.set(Some(Turn {
        started: Instant::now(),
        next_look: LOOK_EVERY,
        operations: 0,
        first_memory: None,
    }));
    let result = script();
    TURN.set(None);
    result
}

/// Runs work that is the solver's, and does not count against the script that asked for it.
pub fn excused<T>(work: impl FnOnce() -> T) -> T {
    let turn = TURN.take();
    let since = Instant::now();
    let result = work();
    TURN.set(turn.map(|turn| Turn {
        started: turn.started + since.elapsed(),
        ..turn
    }));
    result
}

/// Counting operations is not enough, since one operation may copy a large list.
fn watchdog(_: u64) -> Option<Dynamic> {
    let mut turn = TURN.get()?;
    turn.operations += 1;
    TURN.set(Some(turn));
    let elapsed = turn
        .operations
        .is_multiple_of(4)
        .then(|| turn.started.elapsed())?;
    if elapsed > MOST_TIME || turn.operations > MOST_OPERATIONS {
        return Some("the script ran too long; look for an endless loop".into());
    }
    let memory = (elapsed > turn.next_look).then(resident_bytes)??;
    let first = *turn.first_memory.get_or_insert(memory);
    TURN.set(Some(Turn {
        next_look: elapsed + LOOK_EVERY,
        ..turn
    }));
    let megabytes = MOST_BYTES >> 20;
    (memory > first + MOST_BYTES).then(|| {
        format!("the script's data is too large, over {megabytes} MB of memory; look for a list that grows without end")
            .into()
    })
}

fn resident_bytes() -> Option<u64> {
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};
    let mut system = System::new();
    let own = sysinfo::get_current_pid().ok()?;
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, wanted);
    Some(system.process(own)?.memory())
}

fn at_most(size: usize, most: usize, what: &str) -> Outcome<()> {
    if size > most {
        Err(format!("{what} is too large; look for one that grows without end").into())
    } else {
        Ok(())
    }
}

/// How many values a value is made of.
fn deep_size(value: &Dynamic) -> usize {
    let in_list = value
        .read_lock::<Array>()
        .map(|items| items.iter().map(deep_size).sum());
    1 + in_list
        .or_else(|| Some(value.read_lock::<Map>()?.values().map(deep_size).sum()))
        .unwrap_or(0)
}

/// Checks a variable's value as it is read, in a time that does not depend on its size.
pub fn check_size(value: &Dynamic) -> Outcome<()> {
    if let Some(items) = value.read_lock::<Array>() {
        at_most(items.len(), MOST_ITEMS, "a list")
    } else if let Some(map) = value.read_lock::<Map>() {
        at_most(map.len(), MOST_ITEMS, "a map")
    } else {
        at_most(
            value
                .read_lock::<ImmutableString>()
                .map_or(0, |text| text.len()),
            LONGEST_TEXT,
            "a text",
        )
    }
}

pub fn register(engine: &mut Engine) {
    engine.on_progress(watchdog);
    engine.register_fn("sleep", |_: Dynamic| -> Outcome<()> {
        Err("a script cannot sleep".into())
    });
    let no_blob =
        || -> Outcome<()> { Err("a script has no use for a `blob`; write a list".into()) };
    engine
        .register_fn("blob", no_blob)
        .register_fn("blob", move |_: i64| no_blob());
    engine
        .register_fn("blob", move |_: i64, _: i64| no_blob())
        .register_fn("to_blob", move |_: &str| no_blob());
    engine.register_fn(
        "pad",
        |items: &mut Array, length: i64, item: Dynamic| -> Outcome<()> {
            let added = usize::try_from(length)
                .unwrap_or(0)
                .saturating_sub(items.len());
            at_most(added.saturating_mul(deep_size(&item)), MOST_ITEMS, "a list")
                .map(|()| items.resize(items.len() + added, item))
        },
    );
    let pad = |text: &mut ImmutableString, length: i64, filling: &str| -> Outcome<()> {
        let missing = usize::try_from(length)
            .unwrap_or(0)
            .saturating_sub(text.chars().count());
        at_most(missing, LONGEST_TEXT, "a text").map(|()| {
            text.make_mut()
                .extend(filling.chars().cycle().take(missing))
        })
    };
    engine.register_fn("pad", pad);
    engine.register_fn(
        "pad",
        move |text: &mut ImmutableString, length: i64, c: char| pad(text, length, &c.to_string()),
    );
    let replace = |text: &mut ImmutableString, old: &str, new: &str| -> Outcome<()> {
        let added = text.matches(old).count().saturating_mul(new.len());
        at_most(added, LONGEST_TEXT, "a text").map(|()| *text = text.replace(old, new).into())
    };
    engine.register_fn("replace", replace);
    engine.register_fn(
        "replace",
        move |text: &mut ImmutableString, c: char, new: &str| replace(text, &c.to_string(), new),
    );
}
