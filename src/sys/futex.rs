//! The futex system call.

use core::ffi::c_int;
use core::ptr;

use super::atomic::{AtomicU32, AtomicU64};
use super::deadline::{Clock, Deadline};
use super::errno::{ECANCELED, ENOSYS, Result};
use super::syscall::{self, args};
use super::window;

/// Who may use an object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Private,
    Shared,
}

impl Scope {
    #[inline(always)]
    pub fn shared_if(shared: bool) -> Self {
        if shared { Self::Shared } else { Self::Private }
    }
}

/// The address of a futex word.
///
/// It is not a reference, so it can be taken before a releasing write and woken afterwards,
/// when the word may be gone.
#[derive(Clone, Copy)]
pub struct Futex {
    address: usize,
    scope: Scope,
    channels: u32,
}

impl Futex {
    #[inline(always)]
    pub fn new(word: &AtomicU32, scope: Scope) -> Self {
        Self::at(word.as_ptr(), scope)
    }

    /// The futex in the low 32 bits of `word`.
    #[inline(always)]
    pub fn low_half(word: &AtomicU64, scope: Scope) -> Self {
        Self::at(word.as_ptr().cast(), scope)
    }

    #[inline(always)]
    fn at(word: *mut u32, scope: Scope) -> Self {
        Self {
            address: word as usize,
            scope,
            channels: u32::MAX,
        }
    }

    /// The same futex, for the given set of channels alone. A wake reaches the sleepers that
    /// share a channel with it.
    #[inline(always)]
    pub fn on(self, channels: u32) -> Self {
        Self { channels, ..self }
    }

    #[inline(always)]
    pub fn address(self) -> usize {
        self.address
    }

    /// Sleeps while the word holds `expected`. Succeeds only if woken; otherwise fails with
    /// `EAGAIN`, `EINTR`, `ETIMEDOUT` or, if `cancellable`, `ECANCELED`.
    pub fn wait(self, expected: u32, deadline: Option<Deadline>, cancellable: bool) -> Result {
        let clock = match deadline {
            Some(deadline) if deadline.clock == Clock::Monotonic => 0,
            _ => libc::FUTEX_CLOCK_REALTIME,
        };
        let operation = libc::FUTEX_WAIT_BITSET | clock;
        self.block(operation, expected, deadline, cancellable)
    }

    /// Wakes the first sleeper, in order of real-time priority and then of arrival, and says
    /// whether there was one.
    pub fn wake_one(self) -> bool {
        self.wake(1) > 0
    }

    pub fn wake_all(self) {
        self.wake(c_int::MAX);
    }

    fn wake(self, most: c_int) -> usize {
        // glibc's own operation wherever it will do.
        let operation = match self.channels {
            u32::MAX => libc::FUTEX_WAKE,
            _ => libc::FUTEX_WAKE_BITSET,
        };
        self.call(operation, most, self.channels).unwrap_or(0)
    }

    /// Adds one to the word and wakes up to `most` sleepers, with no sleeper arriving in between.
    pub fn advance_and_wake(self, most: c_int) {
        // The comparison decides on a second wake. It holds only once in 2^32 calls.
        let add_one = libc::FUTEX_OP(libc::FUTEX_OP_ADD, 1, libc::FUTEX_OP_CMP_EQ, 0);
        let _ = self.call(libc::FUTEX_WAKE_OP, most, add_one as u32);
    }

    /// Takes a priority-inheritance lock.
    pub fn lock_pi(self, deadline: Option<Deadline>, cancellable: bool) -> Result {
        const FUTEX_LOCK_PI2: c_int = 13;
        let mut deadline = deadline;
        if let Some(monotonic) = deadline.filter(|given| given.clock == Clock::Monotonic) {
            match self.block(FUTEX_LOCK_PI2, 0, deadline, cancellable) {
                // Before Linux 5.14 these locks know only the real-time clock.
                Err(ENOSYS) => {
                    deadline = Some(Deadline::after(Clock::Realtime, monotonic.remaining()));
                }
                outcome => return outcome,
            }
        }
        self.block(libc::FUTEX_LOCK_PI, 0, deadline, cancellable)
    }

    pub fn try_lock_pi(self) -> Result {
        self.call(libc::FUTEX_TRYLOCK_PI, 0, 0).map(|_| ())
    }

    pub fn unlock_pi(self) {
        let _ = self.call(libc::FUTEX_UNLOCK_PI, 0, 0);
    }

    fn scoped(self, operation: c_int) -> c_int {
        match self.scope {
            Scope::Private => operation | libc::FUTEX_PRIVATE_FLAG,
            Scope::Shared => operation,
        }
    }

    fn call(self, operation: c_int, value: c_int, last: u32) -> Result<usize> {
        let (word, operation) = (self.address, self.scoped(operation));
        // SAFETY: the kernel checks the address, and writes only to a word that is still in use.
        unsafe {
            syscall::call(
                libc::SYS_futex,
                args![word, operation, value, 0, word, last],
            )
        }
    }

    fn block(self, operation: c_int, value: u32, until: Option<Deadline>, cancel: bool) -> Result {
        let time = until.map(Deadline::to_timespec);
        let time = time.as_ref().map_or(ptr::null(), ptr::from_ref);
        let operation = self.scoped(operation);
        let arguments = args![self.address, operation, value, time, 0, self.channels];
        // SAFETY: the kernel checks the address, and the time outlives the call.
        let outcome = unsafe {
            if cancel {
                window::call(libc::SYS_futex, arguments).unwrap_or(Err(ECANCELED))
            } else {
                syscall::call(libc::SYS_futex, arguments)
            }
        };
        outcome.map(|_| ())
    }
}
