//! Everything that heddle asks of glibc. The library imports no function, because a program can
//! replace any; these are looked up in libc's own table.

use core::ffi::{c_char, c_int, c_uint, c_ulong, c_void};
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use libc::{
    clockid_t, mode_t, pthread_barrier_t, pthread_barrierattr_t, pthread_cond_t,
    pthread_condattr_t, pthread_mutex_t, pthread_rwlock_t, pthread_rwlockattr_t, pthread_t, sem_t,
    timespec,
};

use super::errno::Errno;
use super::symbols::{Name, Symbols};
use super::{arch, stderr};

pub type Routine = unsafe extern "C" fn(*mut c_void);
pub type ForkHandler = Option<extern "C" fn()>;

/// Declares functions that call glibc's definition of their name.
macro_rules! functions {
    ($($(#[$when:meta])? fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        #[allow(non_camel_case_types)]
        enum Index { $($(#[$when])? $name,)* Count }

        /// Each with a space after it.
        const NAMES: &str = concat!($(stringify!($name), " ",)*);

        $(
            /// # Safety
            /// As for glibc's function of this name.
            $(#[$when])?
            #[inline]
            pub unsafe fn $name($($argument: $type),*) $(-> $result)? {
                type Function = unsafe extern "C" fn($($type),*) $(-> $result)?;
                let address = ADDRESSES[Index::$name as usize].load(Relaxed);
                // SAFETY: the address is that of a function with this signature.
                unsafe { core::mem::transmute::<*mut c_void, Function>(address)($($argument),*) }
            }
        )*
    };
}

/// Relaxed: these are final before any export is served.
static ADDRESSES: [AtomicPtr<c_void>; Index::Count as usize] =
    [const { AtomicPtr::new(ptr::null_mut()) }; _];

functions! {
    fn __errno_location() -> *mut c_int;
    fn __chk_fail() -> !;
    fn __register_atfork(
        before: ForkHandler, in_parent: ForkHandler, in_child: ForkHandler, module: *mut c_void
    ) -> c_int;
    fn getauxval(key: c_ulong) -> c_ulong;
    fn pthread_self() -> pthread_t;
    fn pthread_getschedparam(
        thread: pthread_t, policy: *mut c_int, parameters: *mut libc::sched_param
    ) -> c_int;
    fn clock_gettime(clock: clockid_t, time: *mut timespec) -> c_int;

    // Cancellation, and the unwinder.
    fn pthread_cancel(thread: pthread_t) -> c_int;
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
    fn pthread_setcanceltype(kind: c_int, old: *mut c_int) -> c_int;
    fn pthread_testcancel();
    fn _pthread_cleanup_push(anchor: *mut c_void, routine: Routine, argument: *mut c_void);
    fn _pthread_cleanup_pop(anchor: *mut c_void, execute: c_int);
    fn backtrace(addresses: *mut *mut c_void, most: c_int) -> c_int;

    // The cases of a cancellation point that do not wait. Variadic arguments travel in the same
    // registers as named ones.
    fn fcntl64(fd: c_int, command: c_int, argument: usize) -> c_int;
    fn lockf(fd: c_int, command: c_int, length: libc::off_t) -> c_int;
    fn __open_2(path: *const c_char, flags: c_int) -> c_int;

    // A join that is only watched.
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

    // These must come last, because the list of names has them in both builds.
    #[cfg(feature = "observe")]
    fn pthread_key_create(key: *mut libc::pthread_key_t, destructor: Routine) -> c_int;
    #[cfg(feature = "observe")]
    fn pthread_setspecific(key: libc::pthread_key_t, value: *const c_void) -> c_int;
    #[cfg(feature = "observe")]
    fn dl_iterate_phdr(
        visit: unsafe extern "C" fn(*mut libc::dl_phdr_info, usize, *mut c_void) -> c_int,
        data: *mut c_void
    ) -> c_int;
    #[cfg(feature = "observe")]
    fn sigaction(signal: c_int, new: *const libc::sigaction, old: *mut libc::sigaction) -> c_int;
    #[cfg(feature = "observe")]
    fn pthread_create(
        thread: *mut pthread_t, attr: *const libc::pthread_attr_t,
        routine: unsafe extern "C" fn(*mut c_void) -> *mut c_void, argument: *mut c_void
    ) -> c_int;
    #[cfg(feature = "observe")]
    fn thrd_create(
        thread: *mut pthread_t, routine: unsafe extern "C" fn(*mut c_void) -> *mut c_void,
        argument: *mut c_void
    ) -> c_int;
    #[cfg(feature = "observe")]
    fn pthread_join(thread: pthread_t, result: *mut *mut c_void) -> c_int;
    #[cfg(feature = "observe")]
    fn pthread_kill(thread: pthread_t, signal: c_int) -> c_int;
    #[cfg(feature = "observe")]
    fn pthread_sigqueue(thread: pthread_t, signal: c_int, value: usize) -> c_int;
    #[cfg(feature = "observe")]
    fn __libc_start_main(
        main: usize, count: usize, words: usize, init: usize, fini: usize, leave: usize, top: usize
    ) -> !;
    #[cfg(feature = "observe")]
    fn quick_exit(status: c_int);
    #[cfg(feature = "observe")]
    fn timer_settime(timer: usize, flags: c_int, new: usize, old: usize) -> c_int;
    #[cfg(feature = "observe")]
    fn sched_getaffinity(thread: libc::pid_t, size: usize, set: *mut u8) -> c_int;
    #[cfg(feature = "observe")]
    fn pthread_getaffinity_np(thread: pthread_t, size: usize, set: *mut u8) -> c_int;
}

pub fn resolve(libc: &Symbols) {
    let names = NAMES.as_bytes().split(|&byte| byte == b' ');
    for (address, name) in ADDRESSES.iter().zip(names) {
        let found = libc.lookup(Name::new(name));
        if found.is_null() {
            missing(name);
        }
        address.store(found, Relaxed);
    }
    // SAFETY: neither has preconditions.
    unsafe { arch::start::learn(|| pthread_self(), |key| getauxval(key)) };
}

pub fn missing(what: &[u8]) -> ! {
    stderr::give_up(&[b"glibc 2.34 or later is needed; cannot find ", what])
}

/// Stores a code in the thread's `errno`.
#[inline(never)]
pub fn set_errno(error: Errno) {
    // SAFETY: glibc returns the address of the calling thread's own variable.
    unsafe { *__errno_location() = error.code() }
}

/// Runs `body`, and leaves `errno` as it was.
pub fn preserving_errno<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: as above.
    unsafe {
        let saved = *__errno_location();
        let result = body();
        *__errno_location() = saved;
        result
    }
}
