//! Writes down what the threads do.

use core::cell::Cell;
use core::sync::atomic::Ordering::{Relaxed, Release};

use super::player::Player;
use super::stage::{Local, plan, trace};
use super::step::Step;
use crate::layout::{Action, EVENTS, Event, Phase, Plan};
use crate::observe::kernel::is_readable;
use crate::observe::thread::watch;

/// Of a long stretch in which one thread runs, this many events are kept at each end.
const END: u32 = 1024;

struct Journal {
    /// The thread of the latest event, and how many it has had in a row.
    thread: Cell<u32>,
    stretch: Cell<u32>,
    /// A write that has been announced, and whose value can be read once it has been made.
    unfinished: Cell<Option<&'static Event>>,
}

static JOURNAL: Local<Journal> = Local(Journal {
    thread: Cell::new(0),
    stretch: Cell::new(0),
    unfinished: Cell::new(None),
});

pub fn record(player: &Player, step: Step, phase: Phase, value: Option<u64>) {
    let (journal, trace) = (&JOURNAL.0, trace());
    let thread = player.number.get();
    if journal.thread.replace(thread) != thread {
        journal.stretch.set(0);
    }
    journal.stretch.update(|it| it.saturating_add(1));
    let serial = trace.happened.load(Relaxed) + 1;
    let mut kept = trace.kept.load(Relaxed);
    let row = if journal.stretch.get() <= 2 * END && (kept as usize) < EVENTS {
        kept += 1;
        kept - 1
    } else {
        kept - END + serial as u32 % END
    };
    let event = &trace.events[row as usize % EVENTS];
    event.serial.store(serial as u32, Relaxed);
    event.thread.store(thread, Relaxed);
    event.stack.store(step.stack, Relaxed);
    event.action.store(step.action as u8, Relaxed);
    event.phase.store(phase as u8, Relaxed);
    event.detail.store(step.detail, Relaxed);
    event.address.store(step.address, Relaxed);
    set_value(event, value);
    trace.happened.store(serial, Relaxed);
    // Release: the command may read the events of a thread that it has stopped.
    trace.kept.store(kept, Release);

    if plan().has(Plan::DETAILED) {
        watch(|watch| watch.make_nameable(step.address));
        if step.action.is_access() && phase == Phase::Done {
            set_value(event, value_at(event));
            let writes = !step.action.only_reads();
            journal.unfinished.set(writes.then_some(event));
        }
    }
}

/// Call this whenever the program has run since the last event.
pub fn finish_write() {
    if let Some(event) = JOURNAL.0.unfinished.take() {
        set_value(event, value_at(event));
    }
}

fn set_value(event: &Event, value: Option<u64>) {
    event.value.store(value.unwrap_or(0), Relaxed);
    event.has_value.store(value.is_some().into(), Relaxed);
}

/// Extended with its sign. The program may have unmapped the memory.
fn value_at(access: &Event) -> Option<u64> {
    const WORD: usize = size_of::<u64>();
    let address = access.address.load(Relaxed) as usize;
    let (size, offset) = (usize::from(access.detail.load(Relaxed)), address % WORD);
    if size == 0 || offset + size > WORD || address < WORD || !is_readable(address - offset) {
        return None;
    }
    // SAFETY: the word is aligned and readable. Volatile, as it belongs to the program.
    let word = unsafe { ((address - offset) as *const i64).read_volatile() };
    Some((word << (8 * (WORD - offset - size)) >> (8 * (WORD - size))) as u64)
}

/// Whether another thread could tell that the step was taken. Where memory accesses are seen, a
/// critical section that writes nothing has changed nothing.
pub fn changes_something(step: Step, phase: Phase) -> bool {
    match step.action {
        _ if phase == Phase::Failed => false,
        Action::Lock | Action::ReadLock | Action::Unlock => {
            trace().is_instrumented.load(Relaxed) == 0
        }
        // The caller knows better.
        action if action.is_access() => false,
        Action::Count | Action::TestCancel | Action::Yield => false,
        _ => true,
    }
}
