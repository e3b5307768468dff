//! POSIX thread synchronisation and cancellation, exported with glibc's ABI.
#![no_std]

#[link(name = "c")]
unsafe extern "C" {}

/// Returns heddle's version.
#[unsafe(no_mangle)]
pub extern "C" fn heddle_version() -> *const core::ffi::c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: `abort` has no preconditions.
    unsafe { libc::abort() }
}

core::arch::global_asm!(
    ".globl rust_eh_personality",
    ".hidden rust_eh_personality",
    "rust_eh_personality: ud2"
);
