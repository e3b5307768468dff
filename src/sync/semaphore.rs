//! Semaphores, in glibc's protocol, so that any process can share them.

use core::mem::MaybeUninit;

use super::patience::{self, Awaited};
use super::wait::{self, Sleep, Terms};
use crate::cancel;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU32, AtomicU64};
use crate::sys::deadline::Deadline;
use crate::sys::errno::{EAGAIN, ECANCELED, EINTR, EINVAL, EOVERFLOW, Result};
use crate::sys::futex::{Futex, Scope};

#[repr(C)]
pub struct Semaphore {
    /// | bits  | field                                                                |
    /// |-------|----------------------------------------------------------------------|
    /// | 0-31  | tokens; the futex word                                               |
    /// | 32-63 | threads that may be asleep. Too many is harmless, too few forbidden  |
    ///
    /// Taking a token acquires what posting it released. The count of sleepers is in the same
    /// word, so it needs no ordering of its own.
    state: AtomicU64,
    /// Zero, or `SHARED`.
    shared: AtomicU32,
}

const ONE_SLEEPER: u64 = 1 << 32;
const MAX_TOKENS: u32 = i32::MAX as u32;
const SHARED: u32 = 128;

fn tokens(state: u64) -> u32 {
    state as u32
}

impl Semaphore {
    pub fn init(place: &mut MaybeUninit<Self>, tokens: u32, scope: Scope) -> Result {
        Self::new(tokens, scope).map(|semaphore| _ = place.write(semaphore))
    }

    pub fn new(tokens: u32, scope: Scope) -> Result<Self> {
        if tokens > MAX_TOKENS {
            return Err(EINVAL);
        }
        Ok(Self {
            state: AtomicU64::new(tokens.into()),
            shared: AtomicU32::new(if scope == Scope::Shared { SHARED } else { 0 }),
        })
    }

    pub fn value(&self) -> u32 {
        tokens(self.state.load(Relaxed))
    }

    /// Whether more threads may be asleep than there are tokens for.
    #[cfg(feature = "observe")]
    pub fn has_unserved_sleepers(&self) -> bool {
        let state = self.state.load(Relaxed);
        state / ONE_SLEEPER > tokens(state).into()
    }

    #[cfg(feature = "observe")]
    pub fn is_private(&self) -> bool {
        self.shared.load(Relaxed) == 0
    }

    /// Takes no lock, so it is safe in a signal handler.
    #[inline]
    pub fn post(&self) -> Result {
        let futex = self.futex();
        let add = |state| (tokens(state) < MAX_TOKENS).then(|| state + 1);
        let old = self.state.fetch_update(Release, Relaxed, add);
        if old.map_err(|_| EOVERFLOW)? >= ONE_SLEEPER {
            futex.wake_one();
        }
        Ok(())
    }

    #[inline]
    pub fn try_wait(&self) -> Result {
        if self.take(0) { Ok(()) } else { Err(EAGAIN) }
    }

    /// A cancellation point, even if a token is there.
    #[inline]
    pub fn wait(&self, deadline: Option<Deadline>) -> Result {
        let deadline = Deadline::check(deadline)?;
        cancel::test();
        if self.take(0) {
            return Ok(());
        }
        self.wait_for_token(deadline)
    }

    #[inline(never)]
    fn wait_for_token(&self, deadline: Option<Deadline>) -> Result {
        loop {
            let outcome = cancel::point(|cancellable| {
                let terms = Terms::new(deadline, cancellable);
                patience::wait(Awaited::Token, terms, || self.take(0), || self.block(terms))
            });
            if outcome != Err(ECANCELED) {
                return outcome;
            }
        }
    }

    fn block(&self, terms: Terms) -> Result {
        let sleep = || {
            while !self.take(ONE_SLEEPER) {
                if wait::sleep(self.futex(), 0, terms)? == Sleep::Interrupted {
                    return Err(EINTR);
                }
            }
            Ok(())
        };
        self.state.fetch_add(ONE_SLEEPER, Relaxed);
        cancel::protect(sleep, || self.give_up()).inspect_err(|_| self.give_up())
    }

    /// Takes a token if there is one, and subtracts `sleeper` in the same step.
    #[inline]
    fn take(&self, sleeper: u64) -> bool {
        let take = |state| (tokens(state) > 0).then(|| state - 1 - sleeper);
        self.state.fetch_update(Acquire, Relaxed, take).is_ok()
    }

    /// Stops being a sleeper, and passes on a wake-up that may have been meant for us.
    fn give_up(&self) {
        let futex = self.futex();
        let state = self
            .state
            .fetch_sub(ONE_SLEEPER, Relaxed)
            .wrapping_sub(ONE_SLEEPER);
        if tokens(state) > 0 && state >= ONE_SLEEPER {
            futex.wake_one();
        }
    }

    #[inline]
    fn futex(&self) -> Futex {
        let scope = Scope::shared_if(self.shared.load(Relaxed) != 0);
        Futex::low_half(&self.state, scope)
    }
}
