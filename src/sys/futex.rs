//! The futex system call.

use core::ffi::c_int;
use core::ptr;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Relaxed, Release};
use core::sync::atomic::fence;

use super::atomic::{AtomicU32, AtomicU64};
use super::deadline::{Clock, Deadline};
use super::errno::{ECANCELED, EFAULT, EINVAL, ENOSYS, Result};
use super::syscall::{self, args};
use super::{wake_time, window};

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
    pub fn high_half(word: &AtomicU64, scope: Scope) -> Self {
        Self::at(word.as_ptr().cast::<u32>().wrapping_add(1), scope)
    }

    #[inline(always)]
    fn at(word: *mut u32, scope: Scope) -> Self {
        let address = word as usize;
        Self { address, scope }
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

    /// Wakes the first sleeper, in order of real-time priority and then of arrival.
    #[cold]
    #[inline(never)]
    pub fn wake_one(self) {
        self.wake(1);
    }

    pub fn wake_all(self) {
        self.wake(c_int::MAX);
    }

    fn wake(self, most: c_int) {
        wake_time::measure(|| {
            self.call_with(libc::FUTEX_WAKE, most, (self, 0), 0)
                .is_ok_and(|woken| woken > 0)
        });
    }

    /// If the word holds `expected`, has its sleeper sleep on `other` instead. Says whether it does
    /// hold that, and the kernel was willing.
    pub fn move_sleeper(self, expected: u32, other: Self) -> bool {
        let moved = self.call_with(libc::FUTEX_CMP_REQUEUE, 0, (other, 1), expected);
        moved.is_ok()
    }

    /// Adds one to the word and wakes up to `most` sleepers, with no sleeper arriving in between.
    pub fn advance_and_wake(self, most: c_int) {
        let _ = self.change_and_wake(libc::FUTEX_OP_ADD, 1, most);
    }

    /// Releases a lock by zeroing its word, and wakes a sleeper. Says whether the kernel was willing.
    pub fn clear_and_wake_one(self) -> bool {
        fence(Release);
        self.change_and_wake(libc::FUTEX_OP_SET, 0, 1).is_ok()
    }

    fn change_and_wake(self, change: c_int, operand: c_int, most: c_int) -> Result {
        // The comparison decides on a second wake. It holds only if the word was zero.
        let change = libc::FUTEX_OP(change, operand, libc::FUTEX_OP_CMP_EQ, 0);
        self.call_with(libc::FUTEX_WAKE_OP, most, (self, 0), change as u32)
            .map(drop)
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
        self.call(libc::FUTEX_TRYLOCK_PI, 0)
    }

    pub fn unlock_pi(self) {
        let _ = self.call(libc::FUTEX_UNLOCK_PI, 0);
    }

    fn scoped(self, operation: c_int) -> c_int {
        match self.scope {
            Scope::Private => operation | libc::FUTEX_PRIVATE_FLAG,
            Scope::Shared => operation,
        }
    }

    fn call(self, operation: c_int, value: c_int) -> Result {
        self.call_with(operation, value, (self, 0), 0).map(drop)
    }

    /// `second` is the operation's other futex, and its number of sleepers.
    fn call_with(
        self,
        operation: c_int,
        value: c_int,
        second: (Self, c_int),
        last: u32,
    ) -> Result<usize> {
        let (operation, (other, count)) = (self.scoped(operation), second);
        let arguments = args![self.address, operation, value, count, other.address, last];
        // SAFETY: the kernel checks the addresses, and writes only to a word that is still in use.
        unsafe { syscall::call(libc::SYS_futex, arguments) }
    }

    fn block(self, operation: c_int, value: u32, until: Option<Deadline>, cancel: bool) -> Result {
        let time = until.map(Deadline::to_timespec);
        let time = time.as_ref().map_or(ptr::null(), ptr::from_ref);
        let operation = self.scoped(operation);
        let arguments = args![self.address, operation, value, time, 0, u32::MAX];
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

/// Whether an aligned word can be read. To wake a shared futex, the kernel must find its page.
pub fn is_mapped(address: usize) -> bool {
    let outcome = Futex::at(address as *mut u32, Scope::Shared).call(libc::FUTEX_WAKE, 0);
    !matches!(outcome, Err(EFAULT | EINVAL))
}

/// Whether the kernel has priority-inheritance futexes. Like glibc, this asks once, by unlocking one
/// that the caller does not hold.
#[cold]
pub fn has_priority_inheritance() -> bool {
    const UNKNOWN: u8 = 2;
    static ANSWER: AtomicU8 = AtomicU8::new(UNKNOWN);
    if ANSWER.load(Relaxed) == UNKNOWN {
        let word = AtomicU32::new(0);
        let outcome = Futex::new(&word, Scope::Private).call(libc::FUTEX_UNLOCK_PI, 0);
        ANSWER.store((outcome != Err(ENOSYS)).into(), Relaxed);
    }
    ANSWER.load(Relaxed) != 0
}
