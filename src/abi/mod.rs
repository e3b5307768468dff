//! The C exports. Each one asks whether heddle serves it, calls a safe method, and converts its
//! result.
//!
//! Arguments are declared as references to the types that implement them; the C caller's contract
//! is what makes them valid. The header is generated from these files, doc comments included.

mod barrier;
mod c11;
mod cancel;
mod cleanup;
mod cond;
mod condattr;
#[cfg(feature = "observe")]
mod explored;
mod exports;
mod join;
mod jump;
#[cfg(feature = "observe")]
mod memory;
mod mutex;
mod mutexattr;
mod objects;
mod once;
mod points;
mod route;
mod rwlock;
mod rwlockattr;
mod sanitizer;
mod semaphore;
mod spin;

use core::ffi::{c_char, c_int};
use core::mem::MaybeUninit;

pub use route::prepare;

use crate::sync;
use crate::sys::deadline::{Clock, Deadline};
use crate::sys::errno::{EINVAL, Result};
use crate::sys::futex::Scope;
use crate::sys::glibc;

/// Returns heddle's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn heddle_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Converts to the convention of `pthread_*`: zero or the error.
#[inline(always)]
fn code(outcome: Result) -> c_int {
    outcome.map_or_else(|error| error.code(), |()| 0)
}

/// Converts to the convention of system calls: the result, or -1 and `errno`.
#[inline(always)]
fn or_errno(outcome: Result<usize>) -> isize {
    match outcome {
        Ok(result) => result as isize,
        Err(error) => {
            glibc::set_errno(error);
            -1
        }
    }
}

/// Stores a result where the caller asked for it.
#[inline(always)]
fn put<T>(place: &mut MaybeUninit<T>, outcome: Result<T>) -> c_int {
    code(outcome.map(|value| _ = place.write(value)))
}

#[inline(always)]
fn realtime(time: Option<&libc::timespec>) -> Option<Deadline> {
    Deadline::given(Clock::Realtime, time)
}

#[inline(always)]
fn on_clock(clock: libc::clockid_t, time: Option<&libc::timespec>) -> Result<Option<Deadline>> {
    Ok(Deadline::given(Clock::from_id(clock)?, time))
}

fn scope(pshared: c_int) -> Result<Scope> {
    match pshared {
        libc::PTHREAD_PROCESS_PRIVATE => Ok(Scope::Private),
        libc::PTHREAD_PROCESS_SHARED => Ok(Scope::Shared),
        _ => Err(EINVAL),
    }
}

fn pshared(scope: Scope) -> c_int {
    match scope {
        Scope::Private => libc::PTHREAD_PROCESS_PRIVATE,
        Scope::Shared => libc::PTHREAD_PROCESS_SHARED,
    }
}

/// Exports an older name of a function. These stay out of the header.
macro_rules! aliases {
    ($(fn $alias:ident($($argument:ident: $type:ty),*) = $function:ident;)*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $alias($($argument: $type),*) -> c_int {
            route!($alias($($argument),*));
            $function($($argument),*)
        }
    )*};
}
use aliases;

/// Starts each function on a cache line, by way of the section that the compiler gives it.
macro_rules! aligned {
    ($($function:ident)*) => {$(
        core::arch::global_asm!(
            concat!(".pushsection .text.", stringify!($function), ",\"ax\",@progbits"),
            ".balign 64",
            ".popsection",
        );
    )*};
}

// Otherwise their speed changes by a tenth with the size of unrelated code.
aligned! {
    pthread_mutex_init pthread_mutex_destroy pthread_mutex_lock pthread_mutex_unlock
    pthread_cond_init pthread_cond_destroy pthread_cond_signal pthread_cond_broadcast
    pthread_rwlock_init pthread_rwlock_destroy
    pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_unlock
}

/// Checks that a type fits wherever C has room for the one that it stands for.
macro_rules! fits {
    ($($ours:ty => $theirs:ty,)*) => {$(
        const _: () = assert!(size_of::<$ours>() <= size_of::<$theirs>());
        const _: () = assert!(align_of::<$ours>() <= align_of::<$theirs>());
    )*};
}

fits! {
    sync::barrier::Barrier => libc::pthread_barrier_t,
    sync::barrier::BarrierAttr => libc::pthread_barrierattr_t,
    sync::cond::Cond => libc::pthread_cond_t,
    sync::cond::CondAttr => libc::pthread_condattr_t,
    sync::mutex::Mutex => libc::pthread_mutex_t,
    sync::mutex::MutexAttr => libc::pthread_mutexattr_t,
    sync::once::Once => libc::pthread_once_t,
    sync::rwlock::RwLock => libc::pthread_rwlock_t,
    sync::rwlock::RwLockAttr => libc::pthread_rwlockattr_t,
    sync::semaphore::Semaphore => libc::sem_t,
    sync::spin::SpinLock => libc::pthread_spinlock_t,
    crate::cancel::cleanup::Frame => cleanup::heddle_cleanup,
}
