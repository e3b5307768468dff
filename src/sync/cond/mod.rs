//! Condition variables.

mod native;
mod private;
mod queue;
mod waiter;

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicI32, AtomicU64};

use super::Home;
use super::mutex::Mutex;
use super::wait::Terms;
use crate::cancel;
use crate::sys::deadline::{Clock, Deadline};
use crate::sys::errno::{ECANCELED, Errno, Result};
use crate::sys::futex::Scope;
use crate::sys::{glibc, hint};

/// A `pthread_condattr_t`, in glibc's encoding.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct CondAttr(c_int);

const SHARED: c_int = 1;
const MONOTONIC: c_int = 2;

impl CondAttr {
    pub fn scope(self) -> Scope {
        Scope::shared_if(self.0 & SHARED != 0)
    }

    pub fn set_scope(&mut self, scope: Scope) {
        self.0 = self.0 & !SHARED | if scope == Scope::Shared { SHARED } else { 0 };
    }

    pub fn clock(self) -> Clock {
        if self.0 & MONOTONIC != 0 {
            Clock::Monotonic
        } else {
            Clock::Realtime
        }
    }

    pub fn set_clock(&mut self, clock: Clock) {
        self.0 = self.0 & !MONOTONIC
            | if clock == Clock::Monotonic {
                MONOTONIC
            } else {
                0
            };
    }
}

/// A `pthread_cond_t`.
#[repr(C)]
pub struct Cond {
    waiters: private::Waiters,
    /// With `SHARED` for a native one. Never changes.
    attr: AtomicI32,
    /// Zero in heddle's. glibc's flags have moved between releases, but only within these bytes.
    glibc_flags: [AtomicU64; 2],
    sequence: native::Sequence,
}

/// When a wait ends at the latest.
#[derive(Clone, Copy)]
pub enum Until<'a> {
    Notified,
    /// A time on the condition variable's own clock.
    Time(&'a libc::timespec),
    TimeOn(Clock, &'a libc::timespec),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Whom {
    One,
    All,
}

impl Cond {
    #[inline(always)]
    pub fn init(place: &mut MaybeUninit<Self>, attr: CondAttr) -> Result {
        if attr.scope() == Scope::Shared {
            return Self::init_shared(place, attr);
        }
        // SAFETY: all zero is a valid private condition variable.
        let cond = unsafe {
            place.as_mut_ptr().write_bytes(0, 1);
            place.assume_init_ref()
        };
        cond.attr.store(attr.0, Relaxed);
        Ok(())
    }

    #[cold]
    fn init_shared(place: &mut MaybeUninit<Self>, attr: CondAttr) -> Result {
        if Home::for_scope(Scope::Shared) == Home::Glibc {
            let (cond, attr) = (place.as_mut_ptr().cast(), (&raw const attr).cast());
            // SAFETY: both have the size of glibc's types, and the attributes its encoding.
            return Errno::check(unsafe { glibc::pthread_cond_init(cond, attr) });
        }
        place.write(Self {
            waiters: private::Waiters::new(),
            attr: AtomicI32::new(attr.0),
            glibc_flags: Default::default(),
            sequence: native::Sequence::new(),
        });
        Ok(())
    }

    #[inline(always)]
    pub fn destroy(&self) -> Result {
        if self.is_private_and_idle() {
            return Ok(());
        }
        self.destroy_any()
    }

    #[cold]
    #[inline(never)]
    fn destroy_any(&self) -> Result {
        match self.home() {
            Home::Private => self.waiters.destroy(),
            Home::Native => Ok(()),
            Home::Glibc => self.in_glibc(glibc::pthread_cond_destroy),
        }
    }

    #[inline(always)]
    pub fn notify(&self, whom: Whom) -> Result {
        if self.is_private_and_idle() {
            return Ok(());
        }
        hint::out_of_line();
        self.notify_waiters(whom)
    }

    #[inline(always)]
    fn is_private_and_idle(&self) -> bool {
        self.home() == Home::Private && self.waiters.is_idle()
    }

    #[inline(never)]
    fn notify_waiters(&self, whom: Whom) -> Result {
        match (self.home(), whom) {
            (Home::Private, Whom::One) => self.waiters.signal(),
            (Home::Private, Whom::All) => self.waiters.broadcast(),
            (Home::Native, Whom::One) => self.sequence.signal(),
            (Home::Native, Whom::All) => self.sequence.broadcast(),
            (Home::Glibc, Whom::One) => self.in_glibc(glibc::pthread_cond_signal)?,
            (Home::Glibc, Whom::All) => self.in_glibc(glibc::pthread_cond_broadcast)?,
        }
        Ok(())
    }

    /// A cancellation point. However the wait ends, the thread holds `mutex` again first.
    #[cfg(not(feature = "observe"))]
    pub fn wait(&self, mutex: &Mutex, until: Until) -> Result {
        self.wait_and(mutex, until, |_| {})
    }

    /// A wait that tells `woken` whether a signal came, before taking `mutex` back.
    #[inline(always)]
    pub fn wait_and(&self, mutex: &Mutex, until: Until, woken: impl Fn(bool)) -> Result {
        let outcome = cancel::point(|cancellable| {
            let deadline = Deadline::check(self.deadline(until))?;
            let terms = Terms::new(deadline, cancellable);
            let home = self.home();
            if home == Home::Glibc {
                return self.wait_in_glibc(mutex, until);
            }
            mutex.check_held()?;
            let wait = || match home {
                Home::Private => self.waiters.wait(terms, || mutex.suspend()),
                _ => self.sequence.wait(terms, || mutex.suspend()),
            };
            let outcome = cancel::protect(wait, || _ = mutex.resume());
            woken(outcome.is_ok());
            mutex.resume().and(outcome)
        });
        // The mutex has been released meanwhile, so this has to pass for a spurious wake-up.
        if outcome == Err(ECANCELED) {
            Ok(())
        } else {
            outcome
        }
    }

    #[inline(always)]
    pub fn deadline(&self, until: Until) -> Option<Deadline> {
        match until {
            Until::Notified => None,
            Until::Time(time) => Deadline::given(self.attr().clock(), Some(time)),
            Until::TimeOn(clock, time) => Deadline::given(clock, Some(time)),
        }
    }

    /// Only a private condition variable knows.
    #[cfg(feature = "observe")]
    pub fn has_waiters(&self) -> Option<bool> {
        (self.home() == Home::Private).then(|| self.waiters.has_waiters())
    }

    #[inline(always)]
    pub fn home(&self) -> Home {
        let [first, second] = &self.glibc_flags;
        if first.load(Relaxed) | second.load(Relaxed) != 0 {
            Home::Glibc
        } else if self.attr().scope() == Scope::Shared {
            Home::Native
        } else {
            Home::Private
        }
    }

    #[inline]
    fn attr(&self) -> CondAttr {
        CondAttr(self.attr.load(Relaxed))
    }

    #[cold]
    fn wait_in_glibc(&self, mutex: &Mutex, until: Until) -> Result {
        let cond = ptr::from_ref(self).cast_mut().cast();
        let mutex = mutex.lend_to_glibc()?;
        // SAFETY: glibc initialised the condition variable, and understands this mutex.
        Errno::check(unsafe {
            match until {
                Until::Notified => glibc::pthread_cond_wait(cond, mutex),
                Until::Time(time) => glibc::pthread_cond_timedwait(cond, mutex, time),
                Until::TimeOn(clock, time) => {
                    glibc::pthread_cond_clockwait(cond, mutex, clock as c_int, time)
                }
            }
        })
    }

    #[cold]
    fn in_glibc(&self, call: unsafe fn(*mut libc::pthread_cond_t) -> c_int) -> Result {
        // SAFETY: glibc initialised the condition variable.
        Errno::check(unsafe { call(ptr::from_ref(self).cast_mut().cast()) })
    }
}
