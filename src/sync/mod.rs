//! The primitives. Each has the size and the public fields of its glibc type.

mod account;
mod awaited;
pub mod barrier;
pub mod cond;
pub mod mutex;
pub mod once;
mod patience;
mod plea;
pub mod rwlock;
pub mod semaphore;
pub mod spin;
mod tuning;
pub mod wait;
mod yielding;

use crate::sys::futex::Scope;
use crate::sys::settings;

/// Whose algorithm a new condition variable, rwlock or barrier runs. The object records it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// heddle's, within one process.
    Private,
    /// heddle's, between processes that all load it.
    Native,
    /// glibc's, between any processes.
    Glibc,
}

impl Home {
    pub fn for_scope(scope: Scope) -> Self {
        match scope {
            Scope::Private => Self::Private,
            Scope::Shared if settings::NATIVE_PSHARED.is_on() => Self::Native,
            Scope::Shared => Self::Glibc,
        }
    }
}
