//! ThreadSanitizer's hooks.
//!
//! A compiler's `-fsanitize=thread` puts a call before each memory access, and in place of each
//! atomic operation. These make them points of the scheduler, and detect nothing.

use core::ffi::{c_int, c_uint, c_void};
use core::ptr;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64};

/// The kinds of access, in the order of the library's `Action`.
const READ: c_uint = 0;
const WRITE: c_uint = 1;
const ATOMIC_READ: c_uint = 2;
const ATOMIC_WRITE: c_uint = 3;
const ATOMIC_UPDATE: c_uint = 4;

unsafe extern "C" {
    safe fn heddle_explored_access(address: usize, size: usize, kind: c_uint);
    safe fn heddle_explored_changed();
    fn __cxa_atexit(handler: extern "C" fn(), argument: *mut c_void, module: *mut c_void) -> c_int;
}

/// Exports a function whose name is made of several parts.
macro_rules! hook {
    ([$($part:expr),*]($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block) => {
        const _: () = {
            #[unsafe(export_name = concat!($($part),*))]
            extern "C" fn hook($($argument: $type),*) $(-> $result)? $body
        };
    };
}

macro_rules! accesses {
    ($($size:literal)*) => {$(
        accesses!($size: "read" READ, "write" WRITE, "read_write" WRITE);
        accesses!($size: "volatile_read" READ, "volatile_write" WRITE);
    )*};
    ($size:literal: $($name:literal $kind:ident),*) => {$(
        hook!(["__tsan_", $name, $size](at: usize) { heddle_explored_access(at, $size, $kind) });
        hook!(["__tsan_unaligned_", $name, $size](at: usize) {
            heddle_explored_access(at, $size, $kind)
        });
    )*};
}

accesses!(1 2 4 8 16);
hook!(["__tsan_read_range"](at: usize, size: usize) { heddle_explored_access(at, size, READ) });
hook!(["__tsan_write_range"](at: usize, size: usize) { heddle_explored_access(at, size, WRITE) });
hook!(["__tsan_vptr_read"](at: usize) { heddle_explored_access(at, size_of::<usize>(), READ) });
hook!(["__tsan_vptr_update"](at: usize) { heddle_explored_access(at, size_of::<usize>(), WRITE) });

/// What an atomic operation of the program's works on.
trait Place {
    type Value: Copy + PartialEq;

    /// Returns the old value. `None` leaves it, and writes nothing.
    fn apply(&self, change: impl Fn(Self::Value) -> Option<Self::Value>) -> Self::Value;

    fn access(
        &self,
        kind: c_uint,
        change: impl Fn(Self::Value) -> Option<Self::Value>,
    ) -> Self::Value {
        heddle_explored_access(ptr::from_ref(self).addr(), size_of::<Self::Value>(), kind);
        let old = self.apply(&change);
        if change(old).is_some_and(|new| new != old) {
            heddle_explored_changed();
        }
        old
    }
}

macro_rules! places {
    ($($atomic:ident $value:ident,)*) => {$(
        impl Place for $atomic {
            type Value = $value;

            fn apply(&self, change: impl Fn($value) -> Option<$value>) -> $value {
                self.fetch_update(SeqCst, SeqCst, change).unwrap_or_else(|old| old)
            }
        }
    )*};
}

places!(AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64,);

/// Rust has no atomic of this size, and the caller has the turn.
type Wide = core::cell::Cell<u128>;

impl Place for Wide {
    type Value = u128;

    fn apply(&self, change: impl Fn(u128) -> Option<u128>) -> u128 {
        let old = self.get();
        change(old).into_iter().for_each(|new| self.set(new));
        old
    }
}

/// The memory orders, which come last, are not read: every operation is sequentially consistent.
macro_rules! atomics {
    ($($bits:literal $place:ident $value:ident,)*) => {$(
        hook!(["__tsan_atomic", $bits, "_load"](at: &$place) -> $value {
            at.access(ATOMIC_READ, |_| None)
        });
        hook!(["__tsan_atomic", $bits, "_store"](at: &$place, new: $value) {
            at.access(ATOMIC_WRITE, |_| Some(new));
        });
        hook!(["__tsan_atomic", $bits, "_compare_exchange_val"](
            at: &$place, expected: $value, new: $value
        ) -> $value {
            at.access(ATOMIC_UPDATE, |old| (old == expected).then_some(new))
        });
        atomics!(@exchanges $bits $place $value: "strong" "weak");
        atomics!(@updates $bits $place $value:
            "exchange" |_, new| new,
            "fetch_add" $value::wrapping_add,
            "fetch_sub" $value::wrapping_sub,
            "fetch_and" |old, bits| old & bits,
            "fetch_or" |old, bits| old | bits,
            "fetch_xor" |old, bits| old ^ bits,
            "fetch_nand" |old, bits| !(old & bits)
        );
    )*};
    (@exchanges $bits:literal $place:ident $value:ident: $($strength:literal)*) => {$(
        hook!(["__tsan_atomic", $bits, "_compare_exchange_", $strength](
            at: &$place, expected: &mut $value, new: $value
        ) -> c_int {
            let found = at.access(ATOMIC_UPDATE, |old| (old == *expected).then_some(new));
            c_int::from(core::mem::replace(expected, found) == found)
        });
    )*};
    (@updates $bits:literal $place:ident $value:ident: $($name:literal $combine:expr),*) => {$(
        hook!(["__tsan_atomic", $bits, "_", $name](at: &$place, operand: $value) -> $value {
            let combine: fn($value, $value) -> $value = $combine;
            at.access(ATOMIC_UPDATE, |old| Some(combine(old, operand)))
        });
    )*};
}

atomics!(8 AtomicU8 u8, 16 AtomicU16 u16, 32 AtomicU32 u32, 64 AtomicU64 u64, 128 Wide u128,);

/// Newer compilers call these in place of libc's.
macro_rules! copies {
    ($($name:literal)*) => {$(
        hook!(["__tsan_", $name](to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
            heddle_explored_access(from.addr(), size, READ);
            heddle_explored_access(to.addr(), size, WRITE);
            // SAFETY: the contract is that of `memmove`, or stricter.
            unsafe { to.copy_from(from, size) };
            to
        });
    )*};
}

copies!("memcpy" "memmove");
hook!(["__tsan_memset"](to: *mut u8, byte: c_int, size: usize) -> *mut u8 {
    heddle_explored_access(to.addr(), size, WRITE);
    // SAFETY: the contract is that of `memset`.
    unsafe { to.write_bytes(byte as u8, size) };
    to
});

// libc has this only in its static part, which the linker passed over for the runtime's.
hook!(["atexit"](handler: extern "C" fn()) -> c_int {
    // SAFETY: a handler that takes nothing ignores its argument.
    unsafe { __cxa_atexit(handler, ptr::null_mut(), ptr::null_mut()) }
});

/// What only a detector of races needs to hear.
macro_rules! unheeded {
    ($prefix:literal: $($name:ident)*) => { $(hook!([$prefix, stringify!($name)]() {});)* };
}

unheeded! {
    "__tsan_": init func_entry func_exit atomic_thread_fence atomic_signal_fence acquire release
    ignore_thread_begin ignore_thread_end flush_memory mutex_create mutex_destroy mutex_pre_lock
    mutex_post_lock mutex_pre_unlock mutex_post_unlock mutex_pre_signal mutex_post_signal
    mutex_pre_divert mutex_post_divert
}
unheeded! {
    "Annotate": HappensBefore HappensAfter BenignRace BenignRaceSized IgnoreReadsBegin IgnoreReadsEnd
    IgnoreWritesBegin IgnoreWritesEnd IgnoreSyncBegin IgnoreSyncEnd RWLockCreate RWLockCreateStatic
    RWLockDestroy RWLockAcquired RWLockReleased ThreadName NewMemory
}
