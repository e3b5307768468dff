//! Says what a thread is doing.

use std::collections::HashMap;

use super::snapshot::{Snapshot, Thread, Wait};
use crate::findings::{Deed, Narrator, Role, Step};
use crate::outside::Guise;
use crate::processes::{Call, State};
use crate::recording::{Actor, Kind, Manner};

const IS: [&str; 2] = ["is", "are"];
const SLEEPS: [&str; 2] = ["sleeps", "sleep"];
const WAITS: [&str; 2] = ["waits", "wait"];

impl Snapshot {
    pub(super) fn deed(&self, narrator: &mut Narrator, thread: &Thread) -> Deed {
        let glimpse = thread.glimpse.as_ref();
        let halt = glimpse.and_then(|it| it.halt);
        let (verbs, rest) = match (
            thread.wait,
            glimpse.map(|it| it.state),
            halt.map(|it| it.call),
        ) {
            (Some(wait), ..) => (WAITS, self.awaited(narrator, wait)),
            (_, None, _) => (IS, "not waiting in any call of heddle's".to_owned()),
            (_, Some(State::Running), _) => (IS, "running".to_owned()),
            (_, _, Some(Some(call))) if call.is_sleep() => (SLEEPS, "for a set time".to_owned()),
            (_, _, Some(Some(call))) => (IS, blocked(call, thread)),
            (_, Some(State::Stopped), _) => (IS, "stopped".to_owned()),
            (_, _, Some(None)) => (IS, "held up in the kernel, as by a page fault".to_owned()),
            (_, _, None) => (SLEEPS, "in a call that the kernel does not show".to_owned()),
        };
        Deed { verbs, rest }
    }

    /// One step for all of `threads`, which are doing the same at the same place.
    pub(super) fn step(&self, narrator: &mut Narrator, role: Role, threads: &[&Thread]) -> Step {
        let first = threads[0];
        let actor = Actor::new(first.id, first.stack());
        let mut step = match first.wait {
            Some(wait) => narrator.step(role, actor, wait.claim, ""),
            None => narrator.plain_step(role, actor, ""),
        };
        step.threads = threads.iter().map(|it| narrator.thread(it.id)).collect();
        step.message = self.deed(narrator, first).sentence(&step.threads);
        step
    }

    /// One step for each place, in order. The `threads` all wait for the same, or for nothing.
    pub(super) fn steps(&self, narrator: &mut Narrator, threads: &[&Thread]) -> Vec<Step> {
        let groups = grouped(threads.iter().copied(), |it| it.whereabouts());
        let step = |group: Vec<&Thread>| self.step(narrator, Role::Fault, &group);
        groups.into_iter().map(step).collect()
    }

    /// Whose signal came too early, or who posted last.
    pub(super) fn past_waker(&self, narrator: &mut Narrator, wait: Wait) -> Option<Step> {
        let (recording, claim) = (self.recording.as_ref()?, wait.claim);
        let (actor, deed) = match wait.kind() {
            Kind::Cond => (
                recording.unheard_signal(claim)?,
                "sent it the last signal that found no waiter",
            ),
            Kind::Semaphore => (recording.last_post(claim)?, "was the last to post it"),
            _ => return None,
        };
        Some(narrator.step(Role::Context, actor, claim, deed))
    }

    /// What follows "waits" in a sentence.
    fn awaited(&self, narrator: &mut Narrator, wait: Wait) -> String {
        let claim = wait.claim;
        let mut words = match (wait.kind(), wait.guise) {
            (Kind::Thread, _) => {
                let is_joined = |it: &&Thread| wait.owner.map(Actor::thread) == Some(it.inner_id());
                match self.threads.iter().find(is_joined) {
                    Some(target) => format!("to join {}", narrator.thread(target.id)),
                    None => "to join a thread".to_owned(),
                }
            }
            (_, Guise::Static) => format!("for {} to be initialised", narrator.object(claim)),
            (_, Guise::Sideless) => format!("for {}", narrator.object(claim)),
            (Kind::Cond | Kind::Semaphore, _) => format!("on {}", narrator.object(claim)),
            (Kind::Barrier, _) => format!("at {}", narrator.object(claim)),
            _ if claim.manner.has(Manner::RETAKEN) => {
                format!(
                    "to take back {} after a condition wait",
                    narrator.object(claim)
                )
            }
            _ => format!("for {}", narrator.claimed(claim)),
        };
        if claim.manner.has(Manner::BOUNDED) {
            words += " with a time limit";
        }
        if let Some(arrivals) = wait.arrivals {
            words += &format!(": {} of {} arrived", arrivals.arrived, arrivals.expected);
        }
        words
    }
}

fn blocked(call: Call, thread: &Thread) -> String {
    let mut words = format!("blocked in {}", call.name());
    if let (Some(descriptor), Some(file)) = (call.descriptor(), &thread.file) {
        words += &format!(", on descriptor {descriptor} ({})", file.display());
    }
    words
}

/// The items with equal keys, in the order in which each key first comes.
pub fn grouped<T, K: Eq + std::hash::Hash>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let mut positions = HashMap::new();
    let mut groups = Vec::<Vec<T>>::new();
    for item in items {
        let position = *positions.entry(key(&item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(position + 1), Vec::new);
        groups[position].push(item);
    }
    groups
}
