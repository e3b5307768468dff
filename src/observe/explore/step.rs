//! What a thread is about to do, and what it waits for when it cannot.

use crate::layout::Action;
use crate::observe::subject::Subject;
use crate::observe::thread::watch;
use crate::observe::watch::Watch;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Step {
    pub action: Action,
    /// As in `layout::Event`.
    pub detail: u8,
    pub stack: u32,
    pub address: u64,
}

impl Step {
    pub const NONE: Self = Self {
        action: Action::Start,
        detail: 0,
        stack: 0,
        address: 0,
    };

    /// One that the caller of the library is taking.
    pub fn new(action: Action, address: u64) -> Self {
        Self {
            action,
            detail: 0,
            stack: watch(Watch::stack).unwrap_or(0),
            address,
        }
    }

    pub fn on<S: Subject>(action: Action, subject: *const S) -> Self {
        Self {
            detail: S::KIND as u8,
            ..Self::new(action, subject.addr() as u64)
        }
    }

    pub fn doing(self, action: Action) -> Self {
        Self { action, ..self }
    }

    /// Whether it matters which of the two comes first.
    pub fn races_with(self, other: Self) -> bool {
        self.address == other.address && !(self.action.only_reads() && other.action.only_reads())
    }
}

/// The functions are called by whichever thread is deciding.
#[derive(Clone, Copy)]
pub struct Awaited<'a> {
    pub is_ready: &'a dyn Fn() -> bool,
    /// The id of a thread that must move first, if nothing else can end the wait.
    pub blocker: &'a dyn Fn() -> Option<u32>,
    /// In virtual time.
    pub deadline: Option<i64>,
    pub is_cancellable: bool,
    pub may_end_spuriously: bool,
    /// Whether something other than this process's threads can end it.
    pub is_outside: bool,
}

impl<'a> Awaited<'a> {
    pub fn new(is_ready: &'a dyn Fn() -> bool, deadline: Option<i64>) -> Self {
        Self {
            is_ready,
            blocker: &|| None,
            deadline,
            is_cancellable: false,
            may_end_spuriously: false,
            is_outside: false,
        }
    }
}
