//! Finds the threads that wait for each other, or for one that has ended.

use std::collections::BTreeSet;
use std::time::Duration;

use super::graph::{Blocker, Graph, Key, Node};
use super::snapshot::{Snapshot, Waiter};
use crate::findings::{Category, Finding, Narrator, Role};
use crate::recording::{Fault, Manner};
use crate::symbols::Symbols;

/// Some programs lock a mutex twice in order to wait until another thread unlocks it, or leave it
/// for another to unlock. While other threads run, they get this long to do so.
const HAND_OVER: Duration = Duration::from_secs(3);

pub struct Deadlock {
    pub finding: Finding,
    pub addresses: BTreeSet<u64>,
}

pub fn find(snapshots: &[Snapshot], symbols: &mut Symbols) -> Vec<Deadlock> {
    let graph = Graph::of(snapshots);
    let nodes = &graph.nodes;
    let private = (nodes.iter()).filter(|node| matches!(node.awaited, Some(Key::Private { .. })));
    let mut found =
        Vec::from_iter(private.filter_map(|node| abandoned(node.snapshot, node.waiter, symbols)));
    let cycles = graph.cycles();
    let certain = cycles.iter().filter(|cycle| is_certain(nodes, cycle));
    found.extend(certain.map(|cycle| describe(nodes, cycle, symbols)));
    found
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
