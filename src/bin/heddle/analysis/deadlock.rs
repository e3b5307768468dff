//! Finds the threads that wait for each other, or for one that has ended.

use std::collections::BTreeSet;

use super::graph::{Blocker, Graph, Node};
use super::rest::{self, Rest};
use super::snapshot::{HAND_OVER, Wait};
use crate::findings::{Category, Finding, Narrator, Role};
use crate::outside::Guise;
use crate::recording::{Fault, Kind, Manner};
use crate::symbols::Symbols;

pub struct Deadlock {
    pub finding: Finding,
    pub addresses: BTreeSet<u64>,
}

/// A thread of a cycle, and its wait.
type Member<'a> = (&'a Node<'a>, Wait);

pub fn find(graph: &Graph, symbols: &mut Symbols) -> Vec<Deadlock> {
    let abandoned = (graph.nodes.iter()).filter_map(|node| abandoned(graph, node, symbols));
    let mut found = Vec::from_iter(abandoned);
    for cycle in graph.cycles() {
        if is_certain(graph, &members(graph, &cycle)) {
            found.push(describe(graph, &cycle, symbols));
        }
    }
    found
}

fn members<'a>(graph: &'a Graph, cycle: &[Blocker]) -> Vec<Member<'a>> {
    let nodes = cycle.iter().map(|&(node, _)| &graph.nodes[node]);
    nodes
        .filter_map(|node| Some((node, node.thread.wait?)))
        .collect()
}

fn is_certain(graph: &Graph, members: &[Member]) -> bool {
    let is_endless = match *members {
        _ if members.iter().any(is_on_semaphore) => is_beyond_posts(graph, members),
        // Only a process that is being checked can be watched for long enough.
        [(node, wait)] if wait.guise == Guise::Posix && node.snapshot.recording.is_some() => {
            is_past_hand_over(graph, node)
        }
        _ => true,
    };
    is_endless
        && (members.iter()).all(|(node, _)| {
            node.snapshot.is_blocked(node.thread) || node.snapshot.is_stopped_in_wait(node.thread)
        })
}

fn is_on_semaphore((_, wait): &Member) -> bool {
    wait.kind() == Kind::Semaphore
}

/// Any thread may post a semaphore, so a cycle through one counts only when none is left to.
fn is_beyond_posts(graph: &Graph, members: &[Member]) -> bool {
    if members.len() == 1 || members.iter().any(|(node, _)| node.awaits_shared()) {
        return false;
    }
    // A gate for a handler to open looks like this: the main thread, or one that joins another, has
    // taken a semaphore that has never been posted.
    let is_proven = |it: &Member| !is_on_semaphore(it) || it.1.is_proven_lock;
    let supervises =
        |(node, wait): &Member| node.thread.id == node.snapshot.pid || wait.kind() == Kind::Thread;
    let may_be_gate = !members.iter().all(is_proven) && members.iter().any(supervises);
    let has_lasted = (members.iter()).all(|(node, _)| node.thread.waited > HAND_OVER);
    match rest::of(graph, members[0].0.snapshot) {
        Some(Rest::ForGood) => true,
        Some(Rest::UnlessSignalled(_)) => has_lasted && !may_be_gate,
        None => false,
    }
}

fn is_past_hand_over(graph: &Graph, node: &Node) -> bool {
    node.thread.waited > HAND_OVER
        || (!node.awaits_shared() && rest::is_still(graph, node.snapshot))
}

pub(super) fn describe(graph: &Graph, cycle: &[Blocker], symbols: &mut Symbols) -> Deadlock {
    let members = &members(graph, cycle)[..];
    let mut steps = Vec::new();
    let mut left = cycle.iter().zip(members).peekable();
    while let Some((_, (Node { snapshot, .. }, _))) = left.peek().copied() {
        let mut narrator = Narrator::new(*snapshot, symbols);
        let is_local = |(_, (node, _)): &(_, &Member)| node.snapshot.pid == snapshot.pid;
        while let Some(((_, hold), (node, _))) = left.next_if(is_local) {
            steps.extend(hold.map(|hold| narrator.holds(node.thread.id, hold)));
            steps.push(snapshot.step(&mut narrator, Role::Fault, &[node.thread]));
        }
    }
    let (first, wait) = members[0];
    let mut narrator = Narrator::new(first.snapshot, symbols);
    let processes = BTreeSet::from_iter(members.iter().map(|(node, _)| node.snapshot.pid));
    let message = match (cycle.len(), processes.len()) {
        (1, _) => format!(
            "{} waits for {}, which it holds",
            narrator.thread(first.thread.id),
            narrator.object(wait.claim)
        ),
        (threads, 1) => format!("{threads} threads wait for each other"),
        (threads, processes) => {
            format!("{threads} threads in {processes} processes wait for each other")
        }
    };
    let mut finding = narrator.finding(Category::Deadlock, message, steps);
    let behind_writer = |((_, hold), (_, wait)): (&Blocker, &Member)| {
        hold.is_none() && wait.claim.manner.has(Manner::WRITERS_FIRST)
    };
    if cycle.iter().zip(members).any(behind_writer) {
        let why = "this kind of rwlock admits no reader while a writer waits";
        finding.notes.push(why.to_owned());
    }
    if cycle.len() == 1 && wait.guise == Guise::Posix && first.snapshot.recording.is_none() {
        let caveat = "a few programs do this on purpose, and have another thread unlock it";
        finding.notes.push(caveat.to_owned());
    }
    // Suppression files may know such a hang as a stall.
    finding.also = members
        .iter()
        .any(is_on_semaphore)
        .then_some(Category::Stall);
    Deadlock {
        finding,
        addresses: members.iter().map(|(_, wait)| wait.claim.address).collect(),
    }
}

/// A wait for a lock whose holder has ended.
fn abandoned(graph: &Graph, node: &Node, symbols: &mut Symbols) -> Option<Deadlock> {
    let Node {
        snapshot, thread, ..
    } = *node;
    let wait = Some(thread.lasting_wait()?.claim).filter(|wait| wait.kind().is_lock())?;
    let ending = snapshot
        .recording
        .as_ref()?
        .misuses()
        .into_iter()
        .rfind(|misuse| {
            matches!(misuse.fault, Fault::EndedHolding | Fault::CancelledHolding)
                && misuse.claim.excludes(wait)
        })?;
    let mut holds = snapshot.threads.iter().flat_map(|thread| thread.holds());
    if holds.any(|hold| hold.excludes(wait))
        || node.awaits_hand_over
        || node.awaits_shared()
        || !is_past_hand_over(graph, node)
        || !snapshot.is_blocked(thread)
    {
        return None;
    }
    let mut narrator = Narrator::new(snapshot, symbols);
    let message = format!("{} will never be released", narrator.object(wait));
    let steps = vec![
        narrator.claim_step(
            Role::Context,
            ending.thread,
            ending.claim,
            "took it here, and has ended",
        ),
        snapshot.step(&mut narrator, Role::Fault, &[thread]),
    ];
    Some(Deadlock {
        finding: narrator.finding(Category::Deadlock, message, steps),
        addresses: BTreeSet::from([wait.address]),
    })
}
