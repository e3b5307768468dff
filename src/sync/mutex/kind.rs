//! The kinds of mutex, and their attributes, in glibc's encodings.

use core::ffi::c_int;

use crate::sys::errno::{EINVAL, ENOTSUP, Result};
use crate::sys::futex::Scope;
use crate::sys::sched::{MAX_PRIORITY, MIN_PRIORITY};

/// | bits | field                                                        |
/// |------|--------------------------------------------------------------|
/// | 0-1  | the type: normal, recursive, error-checking or adaptive      |
/// | 4-7  | `ROBUST`, `INHERIT`, `CEILING`, `SHARED`                     |
/// | 8-9  | glibc's lock elision, which does not change the protocol     |
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind(pub u32);

const TYPE: u32 = 3;
const ROBUST: u32 = 16;
const INHERIT: u32 = 32;
const CEILING: u32 = 64;
const SHARED: u32 = 128;
const ELISION: u32 = 256 | 512;

/// What the lock word means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    Plain,
    Robust,
    Inherit,
    Ceiling,
}

impl Kind {
    pub const DEFAULT: Self = Self(0);
    pub const RECURSIVE: Self = Self(libc::PTHREAD_MUTEX_RECURSIVE as u32);
    pub const PRIVATE_CEILING: Self = Self(CEILING);
    pub const DESTROYED: Self = Self(u32::MAX);

    /// Fails for a mutex that has been destroyed, or was never one.
    #[inline]
    pub fn protocol(self) -> Result<Protocol> {
        match self.0 & !(TYPE | ELISION | SHARED) {
            0 => Ok(Protocol::Plain),
            ROBUST => Ok(Protocol::Robust),
            CEILING => Ok(Protocol::Ceiling),
            flags if flags & !ROBUST == INHERIT => Ok(Protocol::Inherit),
            _ => Err(EINVAL),
        }
    }

    #[inline(always)]
    pub fn is_plain(self) -> bool {
        self.0 & !(TYPE | ELISION | SHARED) == 0
    }

    /// Plain, and for one process.
    #[inline(always)]
    pub fn is_private(self) -> bool {
        self.0 & !(TYPE | ELISION) == 0
    }

    /// Whether its holder stays that in a forked child, although it checks thread ids.
    #[inline(always)]
    pub fn has_tenure(self) -> bool {
        self.is_private() && self.knows_owner()
    }

    #[inline]
    pub fn is_recursive(self) -> bool {
        self.0 & TYPE == libc::PTHREAD_MUTEX_RECURSIVE as u32
    }

    /// Whether it notices being locked again by its owner: recursive, or error-checking.
    #[inline]
    pub fn knows_owner(self) -> bool {
        self.is_recursive() || self.0 & TYPE == libc::PTHREAD_MUTEX_ERRORCHECK as u32
    }

    pub fn is_robust(self) -> bool {
        self.0 & ROBUST != 0
    }

    pub fn inherits(self) -> bool {
        self.0 & INHERIT != 0
    }

    #[inline(always)]
    pub fn scope(self) -> Scope {
        Scope::shared_if(self.0 & (SHARED | ROBUST) != 0)
    }
}

/// A `pthread_mutexattr_t`. As in glibc, all of it after the first word is zero.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct MutexAttr(
    u32,
    [u8; size_of::<libc::pthread_mutexattr_t>() - size_of::<u32>()],
);

/// Fields of a [`MutexAttr`].
const ATTR_CEILING: u32 = 0xfff << 12;
const ATTR_PROTOCOL: u32 = 3 << 28;
const ATTR_ROBUST: u32 = 1 << 30;
const ATTR_SHARED: u32 = 1 << 31;

/// Fails unless `ceiling` is a real-time priority.
pub fn check_ceiling(ceiling: c_int) -> Result<u32> {
    let valid = (MIN_PRIORITY..=MAX_PRIORITY).contains(&(ceiling as u32));
    if valid {
        Ok(ceiling as u32)
    } else {
        Err(EINVAL)
    }
}

impl MutexAttr {
    #[inline(always)]
    pub fn is_default(self) -> bool {
        self.0 == 0
    }

    fn get(self, field: u32) -> c_int {
        ((self.0 & field) >> field.trailing_zeros()) as c_int
    }

    fn set(&mut self, field: u32, value: c_int, highest: c_int) -> Result {
        if !(0..=highest).contains(&value) {
            return Err(EINVAL);
        }
        self.0 = self.0 & !field | (value as u32) << field.trailing_zeros();
        Ok(())
    }

    pub fn mutex_type(self) -> c_int {
        self.get(TYPE)
    }

    pub fn set_mutex_type(&mut self, value: c_int) -> Result {
        self.set(TYPE, value, libc::PTHREAD_MUTEX_ADAPTIVE_NP)
    }

    pub fn protocol(self) -> c_int {
        self.get(ATTR_PROTOCOL)
    }

    pub fn set_protocol(&mut self, value: c_int) -> Result {
        self.set(ATTR_PROTOCOL, value, libc::PTHREAD_PRIO_PROTECT)
    }

    pub fn ceiling(self) -> c_int {
        self.get(ATTR_CEILING).max(MIN_PRIORITY as c_int)
    }

    pub fn set_ceiling(&mut self, value: c_int) -> Result {
        check_ceiling(value)?;
        self.set(ATTR_CEILING, value, MAX_PRIORITY as c_int)
    }

    pub fn robustness(self) -> c_int {
        self.get(ATTR_ROBUST)
    }

    pub fn set_robustness(&mut self, value: c_int) -> Result {
        self.set(ATTR_ROBUST, value, libc::PTHREAD_MUTEX_ROBUST)
    }

    pub fn sharing(self) -> c_int {
        self.get(ATTR_SHARED)
    }

    pub fn set_sharing(&mut self, value: c_int) -> Result {
        self.set(ATTR_SHARED, value, libc::PTHREAD_PROCESS_SHARED)
    }

    /// The kind of mutex that these attributes make.
    #[inline]
    pub fn kind(self) -> Result<Kind> {
        let robust = self.0 & ATTR_ROBUST != 0;
        let protocol = match self.protocol() {
            libc::PTHREAD_PRIO_NONE => 0,
            libc::PTHREAD_PRIO_INHERIT => INHERIT,
            // The kernel wants the owner's id where the ceiling is kept.
            _ if robust => return Err(ENOTSUP),
            _ => CEILING,
        };
        // The kernel wakes a dead owner's waiters as if the mutex were shared.
        let reach = match self.0 & ATTR_SHARED {
            _ if robust => ROBUST | SHARED,
            0 => 0,
            _ => SHARED,
        };
        Ok(Kind(self.0 & TYPE | protocol | reach))
    }
}
