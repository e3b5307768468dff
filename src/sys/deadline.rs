//! Absolute time limits.

use super::clock;
use super::errno::{EINVAL, Result};

pub const MICROSECOND: i64 = 1_000;
pub const MILLISECOND: i64 = 1_000_000;
pub const SECOND: i64 = 1_000_000_000;

/// The clocks that a futex can wait on.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(i32)]
pub enum Clock {
    Realtime = libc::CLOCK_REALTIME,
    Monotonic = libc::CLOCK_MONOTONIC,
}

impl Clock {
    pub fn from_id(id: libc::clockid_t) -> Result<Self> {
        match id {
            libc::CLOCK_REALTIME => Ok(Self::Realtime),
            libc::CLOCK_MONOTONIC => Ok(Self::Monotonic),
            _ => Err(EINVAL),
        }
    }
}

/// A moment on a clock.
#[derive(Clone, Copy)]
pub struct Deadline {
    pub clock: Clock,
    /// Nanoseconds from the clock's origin, clamped as the kernel clamps them; or `MALFORMED`.
    nanos: i64,
}

/// A mutex that is free is locked whatever the deadline says, so a bad one is carried along.
const MALFORMED: i64 = -1;

impl Deadline {
    /// The deadline that a caller gave. As in glibc, a null pointer means none.
    #[inline]
    pub fn given(clock: Clock, time: Option<&libc::timespec>) -> Option<Self> {
        let time = time?;
        let nanos = if (0..SECOND).contains(&time.tv_nsec) {
            let nanos = time.tv_sec.saturating_mul(SECOND);
            nanos.saturating_add(time.tv_nsec).max(0)
        } else {
            MALFORMED
        };
        Some(Self { clock, nanos })
    }

    /// The moment `nanos` from now.
    pub fn after(clock: Clock, nanos: i64) -> Self {
        let nanos = clock::read(clock).saturating_add(nanos).max(0);
        Self { clock, nanos }
    }

    /// Fails with `EINVAL` if the deadline's nanoseconds were out of range.
    #[inline]
    pub fn check(deadline: Option<Self>) -> Result<Option<Self>> {
        match deadline {
            Some(deadline) if deadline.nanos == MALFORMED => Err(EINVAL),
            _ => Ok(deadline),
        }
    }

    /// Nanoseconds from now; not positive once the deadline has passed.
    pub fn remaining(self) -> i64 {
        self.nanos.saturating_sub(clock::read(self.clock))
    }

    pub fn to_timespec(self) -> libc::timespec {
        libc::timespec {
            tv_sec: self.nanos / SECOND,
            tv_nsec: self.nanos % SECOND,
        }
    }
}
