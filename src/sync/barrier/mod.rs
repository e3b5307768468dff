//! Barriers.

mod tickets;

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::ptr;

pub use tickets::Arrival;
use tickets::Tickets;

use super::Home;
use crate::sys::errno::{Errno, Result};
use crate::sys::futex::Scope;
use crate::sys::glibc;

/// A `pthread_barrierattr_t`, in glibc's encoding.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct BarrierAttr(c_int);

impl BarrierAttr {
    pub fn scope(self) -> Scope {
        Scope::shared_if(self.0 != 0)
    }

    pub fn set_scope(&mut self, scope: Scope) {
        self.0 = (scope == Scope::Shared).into();
    }
}

/// A `pthread_barrier_t`: heddle's, or glibc's own.
#[repr(transparent)]
pub struct Barrier(Tickets);

impl Barrier {
    pub fn init(place: &mut MaybeUninit<Self>, attr: BarrierAttr, count: u32) -> Result {
        if Home::for_scope(attr.scope()) == Home::Glibc {
            let (barrier, attr) = (place.as_mut_ptr().cast(), (&raw const attr).cast());
            // SAFETY: both have the size of glibc's types, and the attributes its encoding.
            return Errno::check(unsafe { glibc::pthread_barrier_init(barrier, attr, count) });
        }
        place.write(Self(Tickets::new(count, attr.scope())?));
        Ok(())
    }

    pub fn destroy(&self) -> Result {
        if !self.0.is_glibcs() {
            return self.0.destroy();
        }
        // SAFETY: glibc initialised it.
        Errno::check(unsafe { glibc::pthread_barrier_destroy(self.as_glibc()) })
    }

    #[inline]
    pub fn wait(&self) -> Result<Arrival> {
        if !self.0.is_glibcs() {
            return self.0.wait();
        }
        // SAFETY: glibc initialised it.
        match unsafe { glibc::pthread_barrier_wait(self.as_glibc()) } {
            libc::PTHREAD_BARRIER_SERIAL_THREAD => Ok(Arrival::Last),
            code => Errno::check(code).map(|()| Arrival::Earlier),
        }
    }

    #[cfg(feature = "observe")]
    pub fn is_private(&self) -> bool {
        self.0.is_private()
    }

    /// The threads in a round, unless it has been destroyed.
    #[cfg(feature = "observe")]
    pub fn count(&self) -> Option<u32> {
        Some(self.0.count()).filter(|&count| count != 0)
    }

    fn as_glibc(&self) -> *mut libc::pthread_barrier_t {
        ptr::from_ref(self).cast_mut().cast()
    }
}
