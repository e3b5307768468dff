//! What the scheduler has written down about a run.

use std::collections::HashMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::process::Process;
use super::rows::{load, rows};
use crate::layout::{self, Action, CHOICES, How, Kind, Log, Phase, State, Trace};

/// At the `decision`-th decision of `thread`, `how` was done to `target`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Choice {
    pub thread: u32,
    pub decision: u32,
    pub how: How,
    pub target: u32,
    pub is_forced: bool,
}

#[derive(Clone, Copy)]
pub struct Event {
    pub serial: u32,
    pub thread: u32,
    pub stack: u32,
    pub action: Action,
    pub phase: Phase,
    detail: u8,
    pub address: u64,
    pub value: Option<u64>,
}

impl Event {
    /// For an action on one of the library's objects.
    pub fn kind(&self) -> Option<Kind> {
        use Action::{Broadcast, Count, Destroy, Init, Lock, Once, Post, ReadLock};
        use Action::{Signal, Unlock, Wait};
        let actions = [
            Broadcast, Count, Destroy, Init, Lock, Once, Post, ReadLock, Signal, Unlock, Wait,
        ];
        (actions.contains(&self.action)).then(|| Kind::from_code(self.detail.into()))
    }

    /// The address of the object, the futex or the memory that it concerns.
    pub fn object(&self) -> Option<u64> {
        let is_futex = matches!(self.action, Action::FutexWait | Action::FutexWake);
        (self.kind().is_some() || self.action.is_access() || is_futex).then_some(self.address)
    }

    fn read(event: &layout::Event) -> Option<Self> {
        Some(Self {
            serial: event.serial.load(Relaxed),
            thread: event.thread.load(Relaxed),
            stack: event.stack.load(Relaxed),
            action: Action::read(&event.action)?,
            phase: Phase::read(&event.phase)?,
            detail: event.detail.load(Relaxed),
            address: load(&event.address),
            value: (event.has_value.load(Relaxed) != 0).then(|| load(&event.value)),
        })
    }
}

impl Process {
    fn trace(&self) -> &Trace {
        &self.recording().trace
    }

    pub fn state(&self) -> State {
        let state = self.trace().state.load(Acquire);
        State::ALL
            .get(usize::from(state))
            .copied()
            .unwrap_or(State::Unstarted)
    }

    /// It changes whenever a thread has been through the scheduler.
    pub fn turn(&self) -> u64 {
        load(&self.trace().turn)
    }

    pub fn steps(&self) -> u64 {
        load(&self.trace().steps)
    }

    pub fn decisions(&self) -> u64 {
        load(&self.trace().decisions)
    }

    pub fn threads_created(&self) -> u32 {
        self.trace().threads.load(Relaxed)
    }

    pub fn is_instrumented(&self) -> bool {
        self.trace().is_instrumented.load(Relaxed) != 0
    }

    /// The futex word of a thread that waits for its turn.
    pub fn parked_gate(&self) -> Option<&AtomicU32> {
        let mut gates = self
            .trace()
            .gates
            .iter()
            .take(self.threads_created() as usize);
        gates.find(|it| it.load(Relaxed) == Trace::PARKED)
    }

    pub fn latest_copy(&self) -> &AtomicU32 {
        &self.trace().latest_copy
    }

    pub fn choices(&self) -> Vec<Choice> {
        choices_in(&self.trace().choices)
    }

    /// Also says whether there was room for them all.
    pub fn alternatives(&self) -> (Vec<Choice>, bool) {
        let log = &self.trace().alternatives;
        (choices_in(log), load(&log.dropped) == 0)
    }

    pub fn sites(&self) -> impl Iterator<Item = u64> {
        rows(&self.trace().sites).map(|(key, ())| key)
    }

    fn kept_events(&self) -> impl Iterator<Item = Event> {
        let kept = self.trace().kept.load(Acquire) as usize;
        self.trace()
            .events
            .iter()
            .take(kept)
            .filter_map(Event::read)
    }

    /// In order. The middle of a long stretch is missing.
    pub fn events(&self) -> Vec<Event> {
        let mut events = Vec::from_iter(self.kept_events());
        events.sort_by_key(|it| it.serial);
        events
    }

    /// The scheduler's numbers for the threads, by id.
    pub fn thread_numbers(&self) -> HashMap<u32, u32> {
        let starts = self.kept_events().filter(|it| it.action == Action::Start);
        starts
            .filter_map(|it| Some((it.value? as u32, it.thread)))
            .collect()
    }
}

fn choices_in(log: &Log<layout::Choice, CHOICES>) -> Vec<Choice> {
    let read = |(_, choice): (u64, &layout::Choice)| {
        Some(Choice {
            thread: choice.thread.load(Relaxed),
            decision: choice.decision.load(Relaxed),
            how: How::read(&choice.how)?,
            target: choice.target.load(Relaxed),
            is_forced: choice.is_forced.load(Relaxed) != 0,
        })
    };
    rows(log).filter_map(read).collect()
}
