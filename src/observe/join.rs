//! Waiting for a thread to end.

use super::claim::Claim;
use super::format::{Kind, Manner};
use super::observer::watch;
use super::unless_observed;

/// `join` waits for `thread` with no time limit.
#[inline(always)]
pub fn join<T>(thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
    unless_observed!(join(), observe_join(thread, join))
}

#[cold]
#[inline(never)]
fn observe_join<T>(thread: libc::pthread_t, join: impl FnOnce() -> T) -> T {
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
