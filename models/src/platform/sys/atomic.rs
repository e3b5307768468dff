//! loom's atomics, which also fail if they are used after they have been dropped.
//!
//! They follow the language's memory model, not a processor's: an update orders no more than its
//! ordering says. loom takes SeqCst accesses for acquire and release, so the one thing more that
//! they promise is added here: a SeqCst load does not overtake a SeqCst write just before it. That
//! takes a fence, which also keeps later loads behind the write, as both processors do.

use std::ptr;
pub use std::sync::atomic::Ordering;

use super::super::kernel;

pub struct Liveness(u64);

const ALIVE: u64 = u64::from_le_bytes(*b"is alive");

impl Liveness {
    pub fn holds(&self) -> bool {
        // SAFETY: a model's objects are leaked and its stacks outlast it, so the memory is there.
        unsafe { ptr::read_volatile(&self.0) == ALIVE }
    }
}

impl Drop for Liveness {
    fn drop(&mut self) {
        // SAFETY: our own field. Volatile, so that the write is not optimised away.
        unsafe { ptr::write_volatile(&mut self.0, 0) }
    }
}

/// A weaker write cancels the fence, which would order that one too.
fn note_write(order: Ordering) {
    let is_ordered = order == Ordering::SeqCst;
    kernel::this_thread().has_ordered_write.set(is_ordered);
}

fn before_load(order: Ordering) {
    if order == Ordering::SeqCst && kernel::this_thread().has_ordered_write.take() {
        loom::sync::atomic::fence(Ordering::SeqCst);
    }
}

macro_rules! atomic {
    ($name:ident, $value:ty $(, $update:ident)*) => {
        pub struct $name {
            inner: loom::sync::atomic::$name,
            pub liveness: Liveness,
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new(0)
            }
        }

        #[allow(dead_code)]
        impl $name {
            pub fn new(value: $value) -> Self {
                Self { inner: loom::sync::atomic::$name::new(value), liveness: Liveness(ALIVE) }
            }

            /// loom switches threads as an access begins, so the check comes after it.
            fn checked<R>(&self, result: R) -> R {
                assert!(self.liveness.holds(), "access after release");
                result
            }

            pub fn load(&self, order: Ordering) -> $value {
                before_load(order);
                if kernel::has_stale_loads() {
                    return self.checked(self.inner.load(order));
                }
                // An exchange that fails reads the latest value, and orders no more than a load.
                let never = usize::MAX as $value;
                self.compare_exchange(never, never, order, order).unwrap_err()
            }

            /// A swap, because loom lets an update read past a racing plain store, which no
            /// processor does. Other threads' loads can still miss it, as in a store buffer.
            pub fn store(&self, value: $value, order: Ordering) {
                self.swap(value, order);
            }

            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                note_write(order);
                self.checked(self.inner.swap(value, order))
            }

            pub fn compare_exchange(
                &self, old: $value, new: $value, success: Ordering, failure: Ordering,
            ) -> Result<$value, $value> {
                let outcome = self.inner.compare_exchange(old, new, success, failure);
                self.checked(outcome.inspect(|_| note_write(success)))
            }

            pub fn fetch_update(
                &self, success: Ordering, failure: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut old = self.load(failure);
                while let Some(new) = update(old) {
                    match self.compare_exchange(old, new, success, failure) {
                        Ok(old) => return Ok(old),
                        Err(changed) => old = changed,
                    }
                }
                Err(old)
            }

            $(pub fn $update(&self, operand: $value, order: Ordering) -> $value {
                note_write(order);
                self.checked(self.inner.$update(operand, order))
            })*
        }
    };
}

atomic!(AtomicU16, u16);
atomic!(AtomicU32, u32, fetch_add, fetch_sub, fetch_and, fetch_or);
atomic!(AtomicU64, u64, fetch_add, fetch_sub, fetch_and, fetch_or);
atomic!(AtomicUsize, usize);

/// Dropping it counts as a write, so loom objects if another thread's use is not ordered before.
pub struct Guarded<T: Copy>(loom::cell::Cell<T>);

impl<T: Copy> Guarded<T> {
    pub fn new(value: T) -> Self {
        Self(loom::cell::Cell::new(value))
    }

    pub fn get(&self) -> T {
        self.0.get()
    }

    pub fn set(&self, value: T) {
        self.0.set(value);
    }
}

impl<T: Copy> Drop for Guarded<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.set(self.get());
        }
    }
}

pub fn keep_order() {}

/// A static table, whose words are made afresh for each execution. The byte gives it an address.
pub struct Table<const ROWS: usize>(#[allow(dead_code)] u8);

/// The table's address, and the row's index.
#[derive(Clone, Copy)]
pub struct Row(usize, usize);

impl<const ROWS: usize> Table<ROWS> {
    pub const fn new() -> Self {
        Self(0)
    }

    pub fn row(&self, index: usize) -> Row {
        Row(ptr::from_ref(self) as usize, index % ROWS)
    }
}

impl Row {
    pub fn at(self, column: usize) -> &'static AtomicU64 {
        kernel::table_word((self.0, self.1, column))
    }
}

/// Addresses differ between executions, which loom forbids to matter. So all of them collide.
pub fn scatter(_address: usize) -> usize {
    0
}
