//! Decides which steps of a run a reader is shown.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::words::Teller;
use super::{Weight, is_ending, is_pause};
use crate::explore::run::{Fate, Run, loop_of};
use crate::layout::{Action, Phase};
use crate::recording::Event;

/// A run with no more steps of any weight than this is shown whole.
const SHORT: usize = 24;
/// Of a longer one: this many steps on each side of a turn, and of the end.
const AROUND: usize = 4;
const AT_THE_END: usize = 8;
/// And only the first and the last so many turns.
const TURNS: usize = 5;
/// In a run with more threads than this, some may have no column.
const CROWD: u32 = 4;
/// The most steps that are shown of an endless loop.
const LONGEST_ROUND: usize = 16;

pub struct Selection {
    /// Each with how many steps were left out before it.
    pub rows: Vec<(Event, Weight, u32)>,
    pub loop_start: Option<u32>,
}

pub fn select(run: &Run, events: &[Event], teller: &mut Teller) -> Selection {
    let faults = faults(run, events);
    let (events, loop_start) = match run.fate {
        Fate::Endless => one_round(events),
        _ => (events, None),
    };
    let is_in_loop = |it: &Event| loop_start.is_some_and(|start| it.serial >= start);
    let early = early_wakenings(events);
    let weigh = |it: &Event| match it.phase {
        _ if faults.contains(&it.serial) || is_in_loop(it) => Weight::Fault,
        Phase::Preempted | Phase::WokenSpuriously | Phase::Cancelled => Weight::Turn,
        _ if early.contains(&it.serial) => Weight::Turn,
        _ => Weight::Ordinary,
    };
    let mut matters = |it: &Event| match it.action {
        Action::Start | Action::TestCancel if it.phase == Phase::Done => false,
        _ if it.phase == Phase::GaveWay => it.action != Action::Yield && !is_in_loop(it),
        _ if weigh(it) != Weight::Ordinary => true,
        Action::Init => false,
        Action::Once if it.phase == Phase::Failed => false,
        _ if teller.is_private(it) => false,
        // As when the unwinder takes a lock.
        _ => it.object().is_none() || teller.site(it).is_some(),
    };
    let mut rows = Vec::from_iter(
        events
            .iter()
            .filter(|it| matters(it))
            .map(|it| (*it, weigh(it))),
    );
    if events.iter().any(|it| it.thread >= CROWD) {
        drop_bystanders(&mut rows);
    }
    let shown = match rows.len() {
        ..=SHORT => (0..rows.len()).collect(),
        _ => highlights(&rows),
    };
    let mut next = 0;
    let row = |index: usize| {
        let (event, weight) = rows[index];
        let first = std::mem::replace(&mut next, index + 1);
        // The scheduler, too, has left out the middle of a long stretch.
        let since = first.checked_sub(1).map_or(0, |last| rows[last].0.serial);
        let kept = |serial| events.partition_point(|it| it.serial < serial) as u32;
        let unkept = (event.serial - since) - (kept(event.serial + 1) - kept(since + 1));
        (event, weight, (index - first) as u32 + unkept)
    };
    Selection {
        rows: shown.into_iter().map(row).collect(),
        loop_start,
    }
}

/// The numbers of the steps that are the failure.
fn faults(run: &Run, events: &[Event]) -> HashSet<u32> {
    let mut faults = HashSet::new();
    if matches!(run.fate, Fate::Stuck | Fate::Overdue) {
        let last = HashMap::<_, _>::from_iter(events.iter().map(|it| (it.thread, it)));
        let waits = last.into_values().filter(|it| it.phase == Phase::Blocked);
        faults.extend(waits.map(|it| it.serial));
    } else if run.findings.is_empty() {
        faults.extend(events.last().filter(|it| is_ending(it)).map(|it| it.serial));
    }
    let Some(process) = &run.process else {
        return faults;
    };
    let numbers = process.thread_numbers();
    let misused = process
        .misuses()
        .into_iter()
        .map(|it| (it.thread, it.claim));
    let is_inverted = run.is_only_inverted();
    let nested = (process.nestings().into_iter()).filter(|_| is_inverted);
    let claims = misused.chain(nested.map(|it| (it.thread, it.inner)));
    let reported = run.findings.iter().flat_map(|it| &it.steps);
    let reported =
        HashSet::<_>::from_iter(reported.filter_map(|it| Some(it.object.as_ref()?.address)));
    for (id, claim) in claims.filter(|(_, claim)| reported.contains(&claim.address)) {
        let is_it = |it: &&Event| {
            numbers.get(&id) == Some(&it.thread)
                && (it.stack, it.address) == (claim.stack, claim.address)
                && !is_pause(it)
        };
        faults.extend(events.iter().find(is_it).map(|it| it.serial));
    }
    faults
}

/// The ends of the sleeps and timed waits during which another thread stood ready to run, and did not.
fn early_wakenings(events: &[Event]) -> HashSet<u32> {
    let mut ready = HashSet::new();
    let mut early = HashSet::new();
    for event in events {
        ready.remove(&event.thread);
        match (event.action, event.phase) {
            (_, Phase::Preempted | Phase::GaveWay) => _ = ready.insert(event.thread),
            (Action::Create | Action::Signal, Phase::Done) => {
                ready.extend(event.value.map(|it| it as u32))
            }
            (_, Phase::TimedOut) if !ready.is_empty() => _ = early.insert(event.serial),
            _ => {}
        }
    }
    early
}

/// Leaves out the threads that do nothing of note, with their creation.
fn drop_bystanders(rows: &mut Vec<(Event, Weight)>) {
    let is_of_note = |(event, weight): &&(Event, Weight)| {
        *weight != Weight::Ordinary || event.action != Action::End
    };
    let actors = HashSet::<_>::from_iter(rows.iter().filter(is_of_note).map(|it| it.0.thread));
    rows.retain(|&(event, weight)| match (event.action, event.value) {
        _ if weight != Weight::Ordinary => true,
        (Action::Create, Some(number)) => actors.contains(&(number as u32)),
        _ => actors.contains(&event.thread),
    });
}

/// The turns and the faults, what leads up to each and what follows, and the end.
fn highlights(rows: &[(Event, Weight)]) -> BTreeSet<usize> {
    let with = |weight| Vec::from_iter((0..rows.len()).filter(|&it| rows[it].1 == weight));
    let mut anchors = Vec::new();
    for (weight, most) in [(Weight::Turn, TURNS), (Weight::Fault, LONGEST_ROUND)] {
        let mut found = with(weight);
        if found.len() > 2 * most {
            found.drain(most..found.len() - most);
        }
        anchors.extend(found);
    }
    let mut shown = BTreeSet::from_iter(rows.len().saturating_sub(AT_THE_END)..rows.len());
    for anchor in anchors {
        let (event, weight) = rows[anchor];
        let is_same_thread = |it: &usize| rows[*it].0.thread == event.thread;
        shown.extend((0..=anchor).rev().filter(is_same_thread).take(AROUND));
        // Who last did something to the object, which may be long ago.
        let touches =
            |it: &usize| event.object().is_some() && rows[*it].0.object() == event.object();
        shown.extend(
            (0..anchor)
                .rev()
                .filter(|it| !is_same_thread(it))
                .find(touches),
        );
        if weight == Weight::Turn {
            shown.extend((anchor..rows.len()).take(AROUND + 1));
            let back = (anchor + 1..rows.len()).find(is_same_thread);
            shown.extend(
                back.into_iter()
                    .flat_map(|it| it.saturating_sub(AROUND)..rows.len().min(it + 2)),
            );
        }
    }
    // To say that one step is left out takes as much room as the step.
    let lone = Vec::from_iter(
        (shown.iter())
            .filter(|&it| shown.contains(&(it + 2)))
            .map(|it| it + 1),
    );
    shown.extend(lone);
    shown
}

/// Cuts an endless run off when it has been round its loop once, and says where that began.
fn one_round(events: &[Event]) -> (&[Event], Option<u32>) {
    let place = |it: &Event| (it.thread, it.stack, it.action);
    let steps = loop_of(events).iter().filter(|it| !is_pause(it));
    let mut unseen = HashSet::<_>::from_iter(steps.map(place));
    let is_in_loop = |it: &Event| unseen.contains(&place(it)) || is_pause(it);
    let start = events
        .iter()
        .rposition(|it| !is_in_loop(it))
        .map_or(0, |it| it + 1);
    let start = start + events[start..].iter().take_while(|it| is_pause(it)).count();
    let completes = |it: &Event| !is_pause(it) && unseen.remove(&place(it)) && unseen.is_empty();
    let length = events[start..]
        .iter()
        .position(completes)
        .map_or(0, |it| it + 1);
    (
        &events[..start + length],
        events.get(start).map(|it| it.serial),
    )
}
