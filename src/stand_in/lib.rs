//! Stands in for a few of libc's functions, and for ThreadSanitizer's runtime, under `heddle explore`.
//!
//! It only passes calls to the observing build. It is a library of its own so that its names hide
//! nothing from a program under any other command. `build.rs` compiles it, and the command gives it the
//! SONAME of the runtime that a program asks for.

#![no_std]
#![warn(clippy::undocumented_unsafe_blocks)]

mod libc;
mod sanitizer;

/// The library is linked with `-z initfirst`, so this runs before any other constructor.
#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: unsafe extern "C" fn() = heddle_explored_construct;

unsafe extern "C" {
    fn heddle_explored_construct();
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
