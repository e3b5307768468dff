//! Finds the threads that wait for each other, within a process or through shared memory.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use super::finding::{Category, Finding, Narrator, Role};
use super::waits::{Snapshot, Waiter};
use crate::recording::{Claim, Fault, Kind, Manner};
use crate::supervise::procfs::{FilePosition, SharedMemory};
use crate::symbols::Symbols;

/// Some programs lock a mutex twice in order to wait until another thread unlocks it, or leave it
/// for another to unlock. While other threads run, they get this long to do so.
const HAND_OVER: Duration = Duration::from_secs(3);

pub struct Deadlock {
    pub finding: Finding,
    pub addresses: BTreeSet<u64>,
}

/// Names an object alike for all who can reach it.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Private { pid: u32, identity: (u64, u32) },
    Shared(FilePosition),
}

struct Node<'a> {
    snapshot: &'a Snapshot<'a>,
    waiter: &'a Waiter,
    /// `None` for a lock that is passed from thread to thread.
    awaited: Option<Key>,
}

/// The node that must move before another can, and its hold that is in the way, if that is why.
type Blocker = (usize, Option<Claim>);

pub fn find(snapshots: &[Snapshot], symbols: &mut Symbols) -> Vec<Deadlock> {
    let awaits_holder = |it: &Waiter| it.wait.kind().is_lock() || it.wait.kind() == Kind::Thread;
    let mut nodes = Vec::new();
    let mut holders = HashMap::<Key, Vec<Blocker>>::new();
    let mut found = Vec::new();
    for snapshot in snapshots {
        let pid = snapshot.process.pid;
        let awaits_lock = snapshot.waiters.iter().any(|it| it.wait.kind().is_lock());
        let memory = awaits_lock.then(|| SharedMemory::of(pid)).flatten();
        let handed_over = awaits_lock.then(|| snapshot.process.handed_over());
        let handed_over = handed_over.unwrap_or_default();
        let key = |identity: (u64, u32)| {
            let shared = memory.as_ref().and_then(|it| it.position(identity.0));
            shared.map_or(Key::Private { pid, identity }, Key::Shared)
        };
        for waiter in snapshot.waiters.iter().filter(|it| awaits_holder(it)) {
            let mut add = |identity, hold| {
                let blockers = holders.entry(key(identity)).or_default();
                blockers.push((nodes.len(), hold));
            };
            let (thread, wait) = (&waiter.thread, waiter.wait);
            add((thread.handle, 0), None);
            for &hold in &thread.holds {
                add(hold.identity(), Some(hold));
            }
            if wait.manner.has(Manner::WRITERS_FIRST) && !wait.manner.has(Manner::READ) {
                add(wait.identity(), None);
            }
            let awaited = Some(wait.identity()).filter(|lock| !handed_over.contains(lock));
            let awaited = awaited.map(key);
            if matches!(awaited, Some(Key::Private { .. })) {
                found.extend(abandoned(snapshot, waiter, symbols));
            }
            nodes.push(Node {
                snapshot,
                waiter,
                awaited,
            });
        }
    }

    let blockers = |node: &Node| {
        let reads = |claim: Claim| claim.manner.has(Manner::READ);
        let wait = node.waiter.wait;
        let blocks = |(_, hold): &Blocker| match *hold {
            Some(hold) => !(reads(wait) && reads(hold)),
            None => reads(wait) || wait.kind() == Kind::Thread,
        };
        let holders = node.awaited.as_ref().and_then(|key| holders.get(key));
        Vec::from_iter(holders.into_iter().flatten().copied().filter(blocks))
    };
    let cycles = cycles(&Vec::from_iter(nodes.iter().map(blockers)));
    let certain = cycles.iter().filter(|cycle| is_certain(&nodes, cycle));
    found.extend(certain.map(|cycle| describe(&nodes, cycle, symbols)));
    found
}

/// Depth first. In each cycle, an entry blocks the one before it.
fn cycles(blockers: &[Vec<Blocker>]) -> Vec<Vec<Blocker>> {
    let mut seen = HashSet::new();
    let mut cycles = Vec::new();
    for start in 0..blockers.len() {
        if !seen.insert(start) {
            continue;
        }
        let mut path = vec![((start, None), blockers[start].iter())];
        while let Some((_, untried)) = path.last_mut() {
            let Some(&next) = untried.next() else {
                path.pop();
                continue;
            };
            if seen.insert(next.0) {
                path.push((next, blockers[next.0].iter()));
            } else if let Some(at) = path.iter().position(|((node, _), _)| *node == next.0) {
                let rest = path[at + 1..].iter().map(|(blocker, _)| *blocker);
                cycles.push([next].into_iter().chain(rest).collect());
                break;
            }
        }
    }
    cycles
}

fn is_certain(nodes: &[Node], cycle: &[Blocker]) -> bool {
    let is_blocked = |&(node, _): &Blocker| nodes[node].snapshot.is_blocked(nodes[node].waiter);
    let first = &nodes[cycle[0].0];
    let is_shared = matches!(first.awaited, Some(Key::Shared(_)));
    let may_be_handed_over = match is_shared {
        true => first.waiter.waited < HAND_OVER,
        false => !is_past_hand_over(first.snapshot, first.waiter),
    };
    (cycle.len() > 1 || !may_be_handed_over) && cycle.iter().all(is_blocked)
}

fn is_past_hand_over(snapshot: &Snapshot, waiter: &Waiter) -> bool {
    waiter.waited > HAND_OVER || snapshot.is_at_rest()
}

fn describe(nodes: &[Node], cycle: &[Blocker], symbols: &mut Symbols) -> Deadlock {
    let mut steps = Vec::new();
    for &(node, hold) in cycle {
        let Node {
            snapshot, waiter, ..
        } = nodes[node];
        let mut narrator = Narrator::new(snapshot.process, symbols);
        steps.extend(hold.map(|hold| narrator.holds(waiter.thread.id, hold)));
        steps.push(snapshot.wait_step(&mut narrator, waiter));
    }
    let members = || cycle.iter().map(|&(node, _)| &nodes[node]);
    let first = &nodes[cycle[0].0];
    let mut narrator = Narrator::new(first.snapshot.process, symbols);
    let processes = BTreeSet::from_iter(members().map(|node| node.snapshot.process.pid));
    let message = match (cycle.len(), processes.len()) {
        (1, _) => format!(
            "{} waits for {}, which it holds",
            narrator.thread(first.waiter.thread.id),
            narrator.object(first.waiter.wait)
        ),
        (threads, 1) => format!("{threads} threads wait for each other"),
        (threads, processes) => {
            format!("{threads} threads in {processes} processes wait for each other")
        }
    };
    let mut finding = narrator.finding(Category::Deadlock, message, steps);
    let behind_writer = |&(node, hold): &Blocker| {
        hold.is_none() && nodes[node].waiter.wait.manner.has(Manner::WRITERS_FIRST)
    };
    if cycle.iter().any(behind_writer) {
        let why = "this kind of rwlock admits no reader while a writer waits";
        finding.notes.push(why.to_owned());
    }
    Deadlock {
        finding,
        addresses: members().map(|node| node.waiter.wait.address).collect(),
    }
}

/// A wait for a lock whose holder has ended.
fn abandoned(snapshot: &Snapshot, waiter: &Waiter, symbols: &mut Symbols) -> Option<Deadlock> {
    let wait = Some(waiter.wait).filter(|wait| wait.kind().is_lock())?;
    let ending = snapshot.process.misuses().into_iter().rfind(|misuse| {
        matches!(misuse.fault, Fault::EndedHolding | Fault::CancelledHolding)
            && misuse.claim.excludes(wait)
    })?;
    let mut holds = snapshot.threads.iter().flat_map(|thread| &thread.holds);
    if holds.any(|hold| hold.excludes(wait))
        || !is_past_hand_over(snapshot, waiter)
        || !snapshot.is_blocked(waiter)
    {
        return None;
    }
    let mut narrator = Narrator::new(snapshot.process, symbols);
    let message = format!("{} will never be released", narrator.object(wait));
    let steps = vec![
        narrator.claim_step(
            Role::Context,
            ending.thread,
            ending.claim,
            "took it here, and has ended",
        ),
        snapshot.wait_step(&mut narrator, waiter),
    ];
    Some(Deadlock {
        finding: narrator.finding(Category::Deadlock, message, steps),
        addresses: BTreeSet::from([wait.address]),
    })
}
