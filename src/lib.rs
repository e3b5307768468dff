//! POSIX thread synchronisation and cancellation, exported with glibc's ABI.
//!
//! Calls go down only: [`abi`] → [`sync`] → [`cancel`] → [`sys`]. The feature `observe`
//! makes the observing build, which has that module between the first two.
//!
//! Cancellation and C++ exceptions unwind through these frames behind Rust's back. That is sound
//! as long as no frame needs cleaning up, so no type in this crate implements `Drop`; what must
//! be undone is registered with [`cancel::protect`].

// `cargo test NAME` builds this crate as a test, whose harness must not be interposed.
#![cfg(not(test))]
#![no_std]

mod abi;
mod cancel;
#[cfg(feature = "observe")]
mod layout;
#[cfg(feature = "observe")]
mod observe;
mod sync;
mod sys;

use core::ffi::{CStr, c_char, c_int};

/// Run by the loader. No export depends on it: they are called before it, too.
#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn(c_int, Option<&*const c_char>) = construct;

extern "C" fn construct(_count: c_int, arguments: Option<&*const c_char>) {
    abi::prepare();
    sys::fork::watch();
    sys::environment::keep_preload_from_children();
    let program = arguments.filter(|first| !first.is_null());
    // SAFETY: glibc passes the program's arguments.
    let program = program.map_or(c"", |&first| unsafe { CStr::from_ptr(first) });
    sys::settings::announce(sys::chain::file_name(program));
    #[cfg(feature = "observe")]
    observe::process::construct();
}
