//! The one place where a thread sleeps.

use crate::cancel;
use crate::sys::atomic::AtomicU32;
use crate::sys::deadline::{Clock, Deadline};
use crate::sys::errno::{EAGAIN, ECANCELED, EINTR, ETIMEDOUT, Result};
use crate::sys::futex::{Futex, Scope};

/// What may end a wait, other than the event that it is for.
#[derive(Clone, Copy)]
pub struct Terms {
    pub deadline: Option<Deadline>,
    pub cancellable: bool,
}

impl Terms {
    pub const FOREVER: Self = Self::new(None, false);

    #[inline(always)]
    pub const fn new(deadline: Option<Deadline>, cancellable: bool) -> Self {
        Self {
            deadline,
            cancellable,
        }
    }
}

/// How a sleep ended, if not with an error. Either way the caller looks at its word again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sleep {
    /// The word had changed already.
    Skipped,
    /// The thread has been given a wake-up, if only a stray one.
    Woken,
    /// A nap has run its length.
    Elapsed,
    /// A signal handler ran.
    Interrupted,
}

/// Sleeps while `futex` holds `expected`.
///
/// Fails with `ETIMEDOUT`, `ECANCELED` or, for a malformed deadline, `EINVAL`. The kernel never
/// fails a thread that it has woken, so a failure has used up no wake-up.
#[inline(never)]
pub fn sleep(futex: Futex, expected: u32, terms: Terms) -> Result<Sleep> {
    let deadline = Deadline::check(terms.deadline)?;
    match futex.wait(expected, deadline, terms.cancellable) {
        Ok(()) => Ok(Sleep::Woken),
        Err(EAGAIN) => Ok(Sleep::Skipped),
        Err(EINTR) if terms.cancellable && cancel::is_due() => Err(ECANCELED),
        Err(EINTR) => Ok(Sleep::Interrupted),
        Err(error) => Err(error),
    }
}

/// Like [`sleep`], but for at most `nanos`: for a courtesy, never to find a lost wake-up.
#[inline(never)]
pub fn nap(futex: Futex, expected: u32, terms: Terms, nanos: i64) -> Result<Sleep> {
    if terms.deadline.is_some_and(|end| end.remaining() <= nanos) {
        return sleep(futex, expected, terms);
    }
    let deadline = Some(Deadline::after(Clock::Monotonic, nanos));
    match sleep(futex, expected, Terms { deadline, ..terms }) {
        Err(ETIMEDOUT) => Ok(Sleep::Elapsed),
        outcome => outcome,
    }
}

/// Sleeps where no thread will wake it.
pub fn idle(terms: Terms) -> Result<Sleep> {
    sleep(Futex::new(&AtomicU32::new(0), Scope::Private), 0, terms)
}
