//! What the language needs in the absence of `std`.

/// Only the overflow and bounds checks of a debug build can get here.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    super::stderr::line(&[b"heddle: internal error"]);
    // SAFETY: `abort` has no preconditions.
    unsafe { libc::abort() }
}

// The precompiled `core` names this symbol. Nothing unwinds through its frames.
core::arch::global_asm!(
    ".globl rust_eh_personality",
    ".hidden rust_eh_personality",
    ".set rust_eh_personality, {abort}",
    abort = sym no_personality,
);

extern "C" fn no_personality() -> ! {
    // SAFETY: `abort` has no preconditions.
    unsafe { libc::abort() }
}
