//! The calls that map memory. Only the observing build has them: it passes them on, and so learns
//! which memory is shared with other processes.

use core::ffi::{c_int, c_long, c_void};

use libc::{MAP_FAILED, off_t};

use super::route::{past, prepare};
use crate::observe::mappings;
use crate::sys::loader;
use crate::sys::syscall::{self, Arguments, args};

/// For an `ifunc` resolver that has come before this library can find glibc, or `errno`.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
unsafe fn before_relocation(number: c_long, arguments: Arguments) -> c_long {
    // SAFETY: by the caller's promise.
    unsafe { syscall::call(number, arguments) }.map_or(-1, |result| result as c_long)
}

/// `mmap`, under each of its names.
macro_rules! mapping {
    ($($name:ident)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            place: *mut c_void,
            length: usize,
            access: c_int,
            flags: c_int,
            file: c_int,
            offset: off_t,
        ) -> *mut c_void {
            if !loader::has_relocated() {
                let arguments = args![place, length, access, flags, file, offset];
                // SAFETY: the caller vouches for the arguments.
                return unsafe { before_relocation(libc::SYS_mmap, arguments) } as *mut c_void;
            }
            prepare();
            if flags & libc::MAP_FIXED != 0 {
                mappings::forget(place.addr(), length);
            }
            let start: *mut c_void = past!($name(place, length, access, flags, file, offset));
            if start == MAP_FAILED {
                return start;
            }
            // What was there may have been unmapped by a raw system call.
            mappings::forget(start.addr(), length);
            if flags & libc::MAP_SHARED != 0 && access & libc::PROT_WRITE != 0 {
                let file = (flags & libc::MAP_ANONYMOUS == 0).then_some(file);
                mappings::add_mapped(start.addr(), length, file, offset as u64);
            }
            start
        }
    )*};
}

mapping!(mmap mmap64);

#[unsafe(no_mangle)]
unsafe extern "C" fn munmap(start: *mut c_void, length: usize) -> c_int {
    if !loader::has_relocated() {
        // SAFETY: the caller vouches for the arguments.
        return unsafe { before_relocation(libc::SYS_munmap, args![start, length]) } as c_int;
    }
    prepare();
    mappings::forget(start.addr(), length);
    past!(munmap(start, length))
}

/// `place` is variadic, and so travels in the same register as a named argument.
#[unsafe(no_mangle)]
unsafe extern "C" fn mremap(
    start: *mut c_void,
    length: usize,
    new_length: usize,
    flags: c_int,
    place: *mut c_void,
) -> *mut c_void {
    prepare();
    mappings::forget(start.addr(), length);
    if flags & libc::MREMAP_FIXED != 0 {
        mappings::forget(place.addr(), new_length);
    }
    past!(mremap(start, length, new_length, flags, place))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn shmat(segment: c_int, place: *const c_void, flags: c_int) -> *mut c_void {
    prepare();
    let start: *mut c_void = past!(shmat(segment, place, flags));
    if start != MAP_FAILED {
        mappings::add_attached(start.addr(), segment);
    }
    start
}

#[unsafe(no_mangle)]
unsafe extern "C" fn shmdt(start: *const c_void) -> c_int {
    prepare();
    mappings::forget(start.addr(), 1);
    past!(shmdt(start))
}
