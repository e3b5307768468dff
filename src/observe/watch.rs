//! A thread's handle on the recording. The files that record one kind of thing add methods to it.

use core::sync::atomic::Ordering::Relaxed;

use super::kernel::write_own_name;
use super::observer::Observer;
use super::request::Mode;
use super::session::{self, Session};
use crate::layout::{self, Recording};
use crate::sys::arch::observing::Registers;
use crate::sys::thread;

/// The calling thread's right to write to the recording.
#[derive(Clone, Copy)]
pub struct Watch {
    pub observer: &'static Observer,
    pub thread: &'static layout::Thread,
}

impl Watch {
    #[inline(always)]
    pub fn existing() -> Option<Self> {
        // SAFETY: only a thread that enrols sets the pointer, to memory that stays mapped.
        let observer = unsafe { thread::current().observer.get().cast::<Observer>().as_ref() }?;
        let thread = observer.slot.get()?;
        (observer.owner.get() == thread::handle()).then_some(Self { observer, thread })
    }

    #[inline(always)]
    fn session(self) -> Session {
        // SAFETY: an observer is part of a session.
        unsafe { Session::assume() }
    }

    #[inline(always)]
    pub fn recording(self) -> &'static Recording {
        self.session().recording()
    }

    #[inline(always)]
    pub fn stack(self) -> u32 {
        let (unwinder, recent) = (&self.session().scratch().unwinder, &self.observer.recent);
        recent.capture(unwinder, self.recording(), Registers::here())
    }

    /// The stack of code that a signal has interrupted.
    pub fn stack_from(self, at: Registers) -> u32 {
        let (unwinder, recent) = (&self.session().scratch().unwinder, &self.observer.recent);
        recent.capture_from(unwinder, self.recording(), at)
    }

    /// Otherwise it is checking, whether or not it also shakes or explores.
    #[inline(always)]
    pub fn is_profiling(self) -> bool {
        session::mode() == Mode::Profile
    }

    pub fn record_name(self) {
        let id = self.thread.id.load(Relaxed);
        if let Some((_, name)) = self.recording().names.intern(id.into(), |_| {}) {
            write_own_name(name);
        }
    }
}
