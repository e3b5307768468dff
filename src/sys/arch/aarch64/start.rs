//! What is learnt when the library starts. Relaxed: it is final before any export is served.

use core::ffi::{c_ulong, c_void};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::thread;

/// glibc's `__ifunc_arg_t`: what the kernel says that the processor can do.
#[repr(C)]
pub(super) struct Capabilities {
    size: usize,
    pub first: AtomicU64,
    second: AtomicU64,
}

pub(super) static CAPABILITIES: Capabilities = Capabilities {
    size: size_of::<Capabilities>(),
    first: AtomicU64::new(0),
    second: AtomicU64::new(0),
};

/// The arguments are glibc's `pthread_self` and `getauxval`.
pub fn learn(own_handle: impl FnOnce() -> libc::pthread_t, auxv: impl Fn(c_ulong) -> c_ulong) {
    thread::measure_descriptor(own_handle());
    CAPABILITIES.first.store(auxv(libc::AT_HWCAP), Relaxed);
    CAPABILITIES.second.store(auxv(libc::AT_HWCAP2), Relaxed);
}

/// Calls an `ifunc` resolver as the loader would.
///
/// # Safety
/// One must be at `address`.
pub unsafe fn call_resolver(address: usize) -> *mut c_void {
    type Resolver = extern "C" fn(u64, &Capabilities) -> *mut c_void;
    const HAS_SECOND_ARGUMENT: u64 = 1 << 62;
    let first = CAPABILITIES.first.load(Relaxed) | HAS_SECOND_ARGUMENT;
    // SAFETY: by the caller's promise.
    unsafe { core::mem::transmute::<usize, Resolver>(address)(first, &CAPABILITIES) }
}
