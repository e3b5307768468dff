//! Priority-ceiling mutexes: a thread runs at the highest ceiling among those that it holds.

use core::ffi::c_int;
use core::sync::atomic::Ordering::Relaxed;

use super::super::wait::Terms;
use super::kind::{self, Protocol};
use super::{Attempt, Mutex, shared};
use crate::cancel;
use crate::sys::errno::{EAGAIN, EDEADLK, EINVAL, Result};
use crate::sys::sched::Assigned;
use crate::sys::thread;

/// Where glibc keeps the ceiling in the lock word.
const SHIFT: u32 = 19;

pub const fn free_word(ceiling: u32) -> u32 {
    ceiling << SHIFT
}

pub fn of(mutex: &Mutex) -> u32 {
    mutex.word.0.load(Relaxed) >> SHIFT
}

pub fn lock(mutex: &Mutex, attempt: Attempt) -> Result {
    loop {
        let ceiling = of(mutex);
        if Assigned::to_this_thread()?.priority > ceiling {
            return Err(EINVAL);
        }
        count(ceiling, 1)?;
        let lower = || _ = count(ceiling, -1);
        let lock = || shared::lock(mutex, free_word(ceiling), attempt);
        match cancel::protect(lock, lower).inspect_err(|_| lower()) {
            Err(EAGAIN) => {}
            outcome => return outcome,
        }
    }
}

pub fn unlock(mutex: &Mutex) -> Result {
    let ceiling = of(mutex);
    shared::unlock(mutex, free_word(ceiling));
    count(ceiling, -1)
}

/// Counts one mutex more or fewer at `ceiling`, and moves the thread to the priority now due.
fn count(ceiling: u32, change: i8) -> Result {
    let held = thread::current().ceilings.get(ceiling as usize);
    let held = held.ok_or(EINVAL)?;
    let (old, before) = (held.get(), highest());
    match old.checked_add_signed(change) {
        Some(new) => held.set(new),
        None if change > 0 => return Err(EAGAIN),
        // Another thread had locked it.
        None => return Ok(()),
    }
    let assigned = Assigned::to_this_thread()?;
    let due = highest().max(assigned.priority);
    if due == before.max(assigned.priority) {
        return Ok(());
    }
    assigned.run_at(due).inspect_err(|_| {
        if change > 0 {
            held.set(old);
        }
    })
}

fn highest() -> u32 {
    let ceilings = &thread::current().ceilings;
    ceilings
        .iter()
        .rposition(|held| held.get() > 0)
        .unwrap_or(0) as u32
}

/// Returns the thread to the priority due, after glibc has moved it.
pub fn reapply() -> Result {
    let assigned = Assigned::to_this_thread()?;
    assigned.run_at(highest().max(assigned.priority))
}

impl Mutex {
    pub fn ceiling(&self) -> Result<c_int> {
        match self.kind().protocol()? {
            Protocol::Ceiling => Ok(of(self) as c_int),
            _ => Err(EINVAL),
        }
    }

    /// Changes the ceiling, holding the mutex meanwhile, and returns the old one.
    pub fn set_ceiling(&self, new: c_int) -> Result<c_int> {
        self.ceiling()?;
        let new = kind::check_ceiling(new)?;
        let kind = self.kind();
        if kind.knows_owner() && self.is_mine(Protocol::Ceiling) {
            if !kind.is_recursive() {
                return Err(EDEADLK);
            }
            let old = of(self);
            count(new, 1)?;
            self.word.0.fetch_xor(free_word(old ^ new), Relaxed);
            self.futex().wake_all();
            return count(old, -1).map(|()| old as c_int);
        }
        // POSIX lets this lock be taken without raising the thread's priority.
        loop {
            let old = of(self);
            match shared::lock(self, free_word(old), Attempt::Wait(Terms::FOREVER)) {
                Err(EAGAIN) => continue,
                outcome => outcome?,
            }
            shared::unlock(self, free_word(new));
            return Ok(old as c_int);
        }
    }
}
