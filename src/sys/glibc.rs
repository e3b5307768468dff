//! Everything that heddle asks of glibc under a name that may have been replaced.

use core::ffi::{c_char, c_int, c_uint, c_void};
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use libc::{
    clockid_t, mode_t, pthread_barrier_t, pthread_barrierattr_t, pthread_cond_t,
    pthread_condattr_t, pthread_mutex_t, pthread_rwlock_t, pthread_rwlockattr_t, pthread_t, sem_t,
    timespec,
};

use super::symbols::Symbols;
use super::unwind::{Anchor, Routine};
use super::{descriptor, stderr};

/// Declares functions that call glibc's definition of their name.
macro_rules! functions {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        /// Relaxed throughout: an address is either null or final, and guards no other data.
        struct Addresses { $($name: AtomicPtr<c_void>),* }

        static ADDRESSES: Addresses = Addresses { $($name: AtomicPtr::new(ptr::null_mut())),* };

        fn resolve_functions(libc: &Symbols) {
            $(ADDRESSES.$name.store(require(libc, stringify!($name)), Relaxed);)*
        }

        $(
            /// # Safety
            /// As for glibc's function of this name.
            #[inline]
            pub unsafe fn $name($($argument: $type),*) $(-> $result)? {
                type Function = unsafe extern "C" fn($($type),*) $(-> $result)?;
                if ADDRESSES.$name.load(Relaxed).is_null() {
                    resolve();
                }
                let address = ADDRESSES.$name.load(Relaxed);
                // SAFETY: the address is that of a function with this signature.
                unsafe { core::mem::transmute::<*mut c_void, Function>(address)($($argument),*) }
            }
        )*
    };
}

functions! {
    fn clock_gettime(clock: clockid_t, time: *mut timespec) -> c_int;

    // The unwinder, and the cancellation points inside glibc.
    fn pthread_cancel(thread: pthread_t) -> c_int;
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
    fn pthread_setcanceltype(kind: c_int, old: *mut c_int) -> c_int;
    fn pthread_testcancel();
    fn _pthread_cleanup_push(anchor: *mut Anchor, routine: Routine, argument: *mut c_void);
    fn _pthread_cleanup_pop(anchor: *mut Anchor, execute: c_int);
    fn __pthread_register_cancel(buffer: *mut c_void);
    fn __pthread_unregister_cancel(buffer: *mut c_void);
    fn backtrace(addresses: *mut *mut c_void, most: c_int) -> c_int;

    // The cases of a cancellation point that do not wait. Variadic arguments travel in the same
    // registers as named ones.
    fn fcntl64(fd: c_int, command: c_int, argument: usize) -> c_int;
    fn lockf(fd: c_int, command: c_int, length: libc::off_t) -> c_int;
    fn __open_2(path: *const c_char, flags: c_int) -> c_int;

    // Joins, which heddle only watches.
    fn pthread_join(thread: pthread_t, result: *mut *mut c_void) -> c_int;
    fn thrd_join(thread: pthread_t, result: *mut c_int) -> c_int;

    // Mapping a named semaphore's file.
    fn sem_open(name: *const c_char, flags: c_int, mode: mode_t, value: c_uint) -> *mut sem_t;
    fn sem_close(semaphore: *mut sem_t) -> c_int;
    fn sem_unlink(name: *const c_char) -> c_int;

    // Process-shared objects whose protocol is glibc's secret.
    fn pthread_cond_init(cond: *mut pthread_cond_t, attr: *const pthread_condattr_t) -> c_int;
    fn pthread_cond_destroy(cond: *mut pthread_cond_t) -> c_int;
    fn pthread_cond_signal(cond: *mut pthread_cond_t) -> c_int;
    fn pthread_cond_broadcast(cond: *mut pthread_cond_t) -> c_int;
    fn pthread_cond_wait(cond: *mut pthread_cond_t, mutex: *mut pthread_mutex_t) -> c_int;
    fn pthread_cond_timedwait(
        cond: *mut pthread_cond_t, mutex: *mut pthread_mutex_t, time: *const timespec
    ) -> c_int;
    fn pthread_cond_clockwait(
        cond: *mut pthread_cond_t, mutex: *mut pthread_mutex_t, clock: clockid_t,
        time: *const timespec
    ) -> c_int;
    fn pthread_mutex_lock(mutex: *mut pthread_mutex_t) -> c_int;
    fn pthread_mutex_unlock(mutex: *mut pthread_mutex_t) -> c_int;
    fn pthread_rwlock_init(lock: *mut pthread_rwlock_t, attr: *const pthread_rwlockattr_t) -> c_int;
    fn pthread_rwlock_rdlock(lock: *mut pthread_rwlock_t) -> c_int;
    fn pthread_rwlock_wrlock(lock: *mut pthread_rwlock_t) -> c_int;
    fn pthread_rwlock_tryrdlock(lock: *mut pthread_rwlock_t) -> c_int;
    fn pthread_rwlock_trywrlock(lock: *mut pthread_rwlock_t) -> c_int;
    fn pthread_rwlock_clockrdlock(
        lock: *mut pthread_rwlock_t, clock: clockid_t, time: *const timespec
    ) -> c_int;
    fn pthread_rwlock_clockwrlock(
        lock: *mut pthread_rwlock_t, clock: clockid_t, time: *const timespec
    ) -> c_int;
    fn pthread_rwlock_unlock(lock: *mut pthread_rwlock_t) -> c_int;
    fn pthread_barrier_init(
        barrier: *mut pthread_barrier_t, attr: *const pthread_barrierattr_t, count: c_uint
    ) -> c_int;
    fn pthread_barrier_destroy(barrier: *mut pthread_barrier_t) -> c_int;
    fn pthread_barrier_wait(barrier: *mut pthread_barrier_t) -> c_int;
}

/// Looks everything up. The constructor does, unless an earlier caller has needed to.
#[cold]
pub fn resolve() {
    let Some(libc) = Symbols::of_libc() else {
        give_up("libc.so.6")
    };
    resolve_functions(&libc);
    descriptor::resolve(&libc);
}

/// The address of a function that only newer releases have, or null.
#[cfg(feature = "observe")]
pub fn optional(name: &str) -> *mut c_void {
    Symbols::of_libc().map_or(ptr::null_mut(), |libc| libc.lookup(name))
}

fn require(libc: &Symbols, name: &str) -> *mut c_void {
    let address = libc.lookup(name);
    if address.is_null() {
        give_up(name);
    }
    address
}

fn give_up(missing: &str) -> ! {
    let start = b"heddle: glibc 2.34 or later is needed; cannot find ";
    stderr::line(&[start, missing.as_bytes()]);
    // SAFETY: `abort` has no preconditions.
    unsafe { libc::abort() }
}
