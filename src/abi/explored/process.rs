//! The process's start, its CPUs, its raw system calls, and its end.

use core::ffi::{c_int, c_long};
use core::ptr;

use libc::{pid_t, pthread_t};

use crate::abi::{or_errno, prepare};
use crate::observe::explore::{process, system};
use crate::sys::arch::observing::on_aligned_stack;
use crate::sys::glibc;
use crate::sys::syscall::args;

explored! {
    fn construct() {
        process::construct();
    }

    fn sched_getaffinity(thread: pid_t, size: usize, set: *mut u8) -> c_int {
        widened(glibc::sched_getaffinity(thread, size, set), size, set)
    }
    fn pthread_getaffinity_np(thread: pthread_t, size: usize, set: *mut u8) -> c_int {
        widened(glibc::pthread_getaffinity_np(thread, size, set), size, set)
    }

    // Variadic arguments travel as named ones do.
    fn syscall(
        number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize,
    ) -> c_long {
        or_errno(system::raw(number, [a, b, c, d, e, f])) as c_long
    }

    fn quick_exit(status: c_int) {
        process::exiting();
        glibc::quick_exit(status)
    }
    fn _exit(status: c_int) {
        let _ = system::raw(libc::SYS_exit_group, args![status]);
    }
    fn _Exit(status: c_int) {
        _exit(status)
    }
}

/// The main thread's stack begins below the environment, whose size must not move its variables: C++
/// picks the futex for an atomic wait by the atomic's address.
#[unsafe(no_mangle)]
#[unsafe(naked)]
extern "C" fn heddle_explored___libc_start_main() {
    const BEYOND_ANY_USUAL_ENVIRONMENT: usize = 64 << 10;
    unsafe extern "C" fn start(
        a: usize,
        b: usize,
        c: usize,
        d: usize,
        e: usize,
        f: usize,
        g: usize,
    ) -> ! {
        prepare();
        // SAFETY: the arguments are those that the program's entry point gave.
        unsafe { glibc::__libc_start_main(a, b, c, d, e, f, g) }
    }
    on_aligned_stack!(BEYOND_ANY_USUAL_ENVIRONMENT, start)
}

unsafe fn widened(code: c_int, size: usize, set: *mut u8) -> c_int {
    if code == 0 {
        // SAFETY: glibc has just filled it in.
        process::widen_affinity(unsafe { &mut *ptr::slice_from_raw_parts_mut(set, size) });
    }
    code
}
