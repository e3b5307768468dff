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

/// Run by the loader. No export depends on it: they are called before it, too.
#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = construct;

extern "C" fn construct() {
    sys::glibc::resolve();
    sys::chain::link(abi::CHAINED);
    sys::fork::watch();
    sys::settings::announce();
    #[cfg(feature = "observe")]
    observe::process::construct();
}
