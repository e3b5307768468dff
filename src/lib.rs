//! POSIX thread synchronisation and cancellation, exported with glibc's ABI.
//!
//! Calls go down only: [`abi`] → [`observe`] → [`sync`] → [`cancel`] → [`sys`].
//!
//! Cancellation and C++ exceptions unwind through these frames behind Rust's back. That is sound
//! as long as no frame needs cleaning up, so no type in this crate implements `Drop`; what must
//! be undone is registered with [`cancel::protect`].

// `cargo test NAME` builds this crate as a test, whose harness must not be interposed.
#![cfg(not(test))]
#![no_std]

mod abi;
mod cancel;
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
    observe::construct();
}

#[used]
#[unsafe(link_section = ".fini_array")]
static DESTRUCTOR: extern "C" fn() = observe::destruct;
