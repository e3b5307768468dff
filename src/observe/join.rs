//! Waiting for a thread to end.

use super::claim::Claim;
use super::thread::watch;
use crate::layout::{Kind, Manner};

/// `join` waits for `thread` with no time limit.
pub fn join<T>(thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
    let wait = watch(|watch| {
        watch.begin_wait(Claim {
            address: thread,
            life: 0,
            stack: watch.stack(),
            manner: Manner::of(Kind::Thread),
        })
    });
    let Some(wait) = wait else { return join() };
    let outcome = wait.during(join);
    watch(|watch| watch.forget_wait(&wait));
    outcome
}
