//! The graph of waits: which threads must move before which others can, within a process or
//! through shared memory.

use std::collections::{HashMap, HashSet};

use super::snapshot::{Snapshot, Thread, Wait};
use crate::processes::FilePosition;
use crate::recording::{Claim, Manner, Process};

/// Names an object alike for all who can reach it.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Private { pid: u32, identity: (u64, u32) },
    Shared(FilePosition),
}

/// A thread.
pub struct Node<'a> {
    pub snapshot: &'a Snapshot,
    pub thread: &'a Thread,
    /// It waits for a lock that is passed from thread to thread, whose holder is not to blame.
    pub awaits_hand_over: bool,
}

/// The node that must move before another can, and its hold that is in the way, if that is why.
pub type Blocker = (usize, Option<Claim>);

#[derive(Default)]
pub struct Graph<'a> {
    pub nodes: Vec<Node<'a>>,
    holders: HashMap<Key, Vec<Blocker>>,
    /// Nodes by the id that locks record. Only threads of different PID namespaces share one.
    owners: HashMap<u32, Vec<usize>>,
}

impl Node<'_> {
    fn key(&self, claim: Claim) -> Key {
        let (pid, identity) = (self.snapshot.pid, claim.identity());
        let shared = self.snapshot.shared_position(claim.address);
        shared.map_or(Key::Private { pid, identity }, Key::Shared)
    }

    /// Whether it waits for something that lies in shared memory.
    pub fn awaits_shared(&self) -> bool {
        let object = self.thread.wait_for_object();
        object.is_some_and(|wait| matches!(self.key(wait.claim), Key::Shared(_)))
    }
}

impl<'a> Graph<'a> {
    pub fn of(snapshots: &'a [Snapshot]) -> Self {
        let mut graph = Self::default();
        snapshots.iter().for_each(|snapshot| graph.add(snapshot));
        graph
    }

    fn add(&mut self, snapshot: &'a Snapshot) {
        let lock = |thread: &Thread| Some(thread.wait?.claim).filter(|it| it.kind().is_lock());
        let awaits_lock = snapshot.threads.iter().any(|it| lock(it).is_some());
        let recording = snapshot.recording.as_ref().filter(|_| awaits_lock);
        let handed_over = recording.map(Process::handed_over).unwrap_or_default();
        for thread in &snapshot.threads {
            let node = Node {
                snapshot,
                thread,
                awaits_hand_over: lock(thread)
                    .is_some_and(|it| handed_over.contains(&it.identity())),
            };
            let index = self.nodes.len();
            let mut blocks = |claim, hold| {
                let blockers = self.holders.entry(node.key(claim)).or_default();
                blockers.push((index, hold));
            };
            for &hold in thread.holds() {
                blocks(hold, Some(hold));
            }
            if let Some(wait) = lock(thread)
                && wait.manner.has(Manner::WRITERS_FIRST)
                && !wait.manner.has(Manner::READ)
            {
                blocks(wait, None);
            }
            self.owners
                .entry(thread.inner_id())
                .or_default()
                .push(index);
            self.nodes.push(node);
        }
    }

    pub fn blockers(&self, node: usize) -> Vec<Blocker> {
        let node = &self.nodes[node];
        let Some(wait) = node.thread.wait.filter(|_| !node.awaits_hand_over) else {
            return Vec::new();
        };
        let reads = |claim: Claim| claim.manner.has(Manner::READ);
        let blocks = |(_, hold): &Blocker| match *hold {
            Some(hold) => !(reads(wait.claim) && reads(hold)),
            None => reads(wait.claim),
        };
        let holders = (wait.kind().is_lock()).then(|| self.holders.get(&node.key(wait.claim)));
        let holders = holders.flatten().into_iter().flatten().copied();
        let mut blockers = Vec::from_iter(holders.filter(blocks));
        if blockers.iter().all(|(_, hold)| hold.is_none()) {
            blockers.splice(..0, self.owner(node, wait));
        }
        blockers
    }

    fn owner(&self, waiter: &Node, wait: Wait) -> Option<Blocker> {
        let owner = wait.owner?;
        let mut nodes = self.owners.get(&owner.thread())?.iter().copied();
        let local = (nodes.clone()).find(|&it| self.nodes[it].snapshot.pid == waiter.snapshot.pid);
        if let Some(node) = local {
            return Some((node, wait.owners_hold()));
        }
        // Another process has the lock at an address of its own.
        let (hold, lock) = (
            wait.owners_hold()?,
            waiter.snapshot.shared_position(wait.claim.address)?,
        );
        nodes.find_map(|node| {
            let address = self.nodes[node].snapshot.shared_memory()?.address(&lock)?;
            Some((node, Some(Claim { address, ..hold })))
        })
    }

    /// The cycles of lasting waits, depth first. In each, an entry blocks the one before it.
    pub fn cycles(&self) -> Vec<Vec<Blocker>> {
        let is_lasting = |node: usize| self.nodes[node].thread.lasting_wait().is_some();
        let onward = |node| (self.blockers(node).into_iter()).filter(|it| is_lasting(it.0));
        let mut seen = HashSet::new();
        let mut cycles = Vec::new();
        for start in 0..self.nodes.len() {
            if !is_lasting(start) || !seen.insert(start) {
                continue;
            }
            let mut path = vec![((start, None), onward(start))];
            while let Some((_, untried)) = path.last_mut() {
                let Some(next) = untried.next() else {
                    path.pop();
                    continue;
                };
                if seen.insert(next.0) {
                    path.push((next, onward(next.0)));
                } else if let Some(at) = path.iter().position(|((node, _), _)| *node == next.0) {
                    let rest = path[at + 1..].iter().map(|(blocker, _)| *blocker);
                    cycles.push([next].into_iter().chain(rest).collect());
                    break;
                }
            }
        }
        cycles
    }
}
