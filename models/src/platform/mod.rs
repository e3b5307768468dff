//! What the algorithms stand on in a model.

pub mod kernel;
pub mod sys;

/// Cancellation makes a wait fail with `ECANCELED`, as it does before the real thing unwinds.
pub mod cancel {
    use super::kernel;
    use crate::sys::errno::{ECANCELED, EINTR, Result};

    pub fn protect<T>(body: impl FnOnce() -> T, _repair: impl Fn()) -> T {
        body()
    }

    /// A model's thread cannot be unwound, so its cancelled wait returns this instead.
    pub const UNWOUND: Result = Err(EINTR);

    pub fn point(wait: impl FnOnce(bool) -> Result) -> Result {
        match wait(kernel::this_thread().cancellable) {
            Err(ECANCELED) => UNWOUND,
            outcome => outcome,
        }
    }

    pub fn test() {}

    pub fn is_due() -> bool {
        false
    }

    pub mod cleanup {
        use std::cell::Cell;

        std::thread_local! {
            /// Set by a routine, as its last act, to be unwound rather than return.
            pub static UNWINDING: Cell<bool> = const { Cell::new(false) };
        }

        pub struct Unwound;

        pub fn call_protected(routine: extern "C" fn(), repair: impl Fn()) {
            routine();
            if UNWINDING.take() {
                repair();
                std::panic::resume_unwind(Box::new(Unwound));
            }
        }
    }
}

/// Polls once: further polls would only repeat what other interleavings show.
pub mod patience {
    pub use crate::sync::awaited::Awaited;
    use crate::sync::wait::Terms;
    use crate::sys::errno::Result;

    pub fn wait(
        _: Awaited,
        _: Terms,
        mut ready: impl FnMut() -> bool,
        mut block: impl FnMut() -> Result,
    ) -> Result {
        if ready() { Ok(()) } else { block() }
    }
}
