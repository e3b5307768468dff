//! What the language needs in the absence of `std`, and of any function of libc's: programs
//! replace even `memcpy`, with code that is not ready yet or takes a lock.

use core::ffi::c_int;

/// Only the overflow and bounds checks of a debug build can get here.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    internal_error()
}

extern "C" fn internal_error() -> ! {
    super::stderr::give_up(&[b"internal error"])
}

/// Defines names that the compiler calls, for this library alone.
macro_rules! builtins {
    ($($name:ident = $function:ident,)*) => {$(
        core::arch::global_asm!(
            concat!(".globl ", stringify!($name)),
            concat!(".hidden ", stringify!($name)),
            concat!(".set ", stringify!($name), ", {}"),
            sym $function,
        );
    )*};
}

builtins! {
    // The precompiled `core` names this one. Nothing unwinds through its frames.
    rust_eh_personality = internal_error,
    memcpy = copy,
    memset = fill,
    memcmp = compare,
    bcmp = compare,
    strlen = length,
}

// The accesses below are volatile, or the compiler would turn each loop into a call to itself.

#[repr(C, packed)]
struct Word(usize);

unsafe extern "C" fn copy(to: *mut u8, from: *const u8, count: usize) -> *mut u8 {
    let mut done = 0;
    // SAFETY: the contract is that of `memcpy`.
    unsafe {
        while count - done >= size_of::<Word>() {
            let word = from.add(done).cast::<Word>().read_volatile();
            to.add(done).cast::<Word>().write(word);
            done += size_of::<Word>();
        }
        while done < count {
            *to.add(done) = from.add(done).read_volatile();
            done += 1;
        }
    }
    to
}

unsafe extern "C" fn fill(to: *mut u8, byte: c_int, count: usize) -> *mut u8 {
    for index in 0..count {
        // SAFETY: the contract is that of `memset`.
        unsafe { to.add(index).write_volatile(byte as u8) };
    }
    to
}

unsafe extern "C" fn compare(left: *const u8, right: *const u8, count: usize) -> c_int {
    for index in 0..count {
        // SAFETY: the contract is that of `memcmp`.
        let (left, right) = unsafe { (left.add(index).read_volatile(), *right.add(index)) };
        if left != right {
            return c_int::from(left) - c_int::from(right);
        }
    }
    0
}

unsafe extern "C" fn length(string: *const u8) -> usize {
    let mut count = 0;
    // SAFETY: the contract is that of `strlen`.
    while unsafe { string.add(count).read_volatile() } != 0 {
        count += 1;
    }
    count
}
