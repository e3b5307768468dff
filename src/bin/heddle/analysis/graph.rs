//! The graph of waits: which threads must move before which others can, within a process or
//! through shared memory.

use std::collections::{HashMap, HashSet};

use super::snapshot::{Snapshot, Waiter};
use crate::processes::{FilePosition, SharedMemory};
use crate::recording::{Claim, Kind, Manner};

/// Names an object alike for all who can reach it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Key {
    Private { pid: u32, identity: (u64, u32) },
    Shared(FilePosition),
}

/// A thread that waits for a lock, or for another thread to end.
pub struct Node<'a> {
    pub snapshot: &'a Snapshot<'a>,
    pub waiter: &'a Waiter,
    /// `None` for a lock that is passed from thread to thread.
    pub awaited: Option<Key>,
}

/// The node that must move before another can, and its hold that is in the way, if that is why.
pub type Blocker = (usize, Option<Claim>);

#[derive(Default)]
pub struct Graph<'a> {
    pub nodes: Vec<Node<'a>>,
    holders: HashMap<Key, Vec<Blocker>>,
}

impl<'a> Graph<'a> {
    pub fn of(snapshots: &'a [Snapshot<'a>]) -> Self {
        let mut graph = Self::default();
        snapshots.iter().for_each(|snapshot| graph.add(snapshot));
        graph
    }

    fn add(&mut self, snapshot: &'a Snapshot<'a>) {
        let pid = snapshot.process.pid;
        let awaits_lock = snapshot.waiters.iter().any(|it| it.wait.kind().is_lock());
        let memory = awaits_lock.then(|| SharedMemory::of(pid)).flatten();
        let handed_over = awaits_lock.then(|| snapshot.process.handed_over());
        let handed_over = handed_over.unwrap_or_default();
        let key = |identity: (u64, u32)| {
            let shared = memory.as_ref().and_then(|it| it.position(identity.0));
            shared.map_or(Key::Private { pid, identity }, Key::Shared)
        };
        let awaits_holder =
            |it: &&Waiter| it.wait.kind().is_lock() || it.wait.kind() == Kind::Thread;
        for waiter in snapshot.waiters.iter().filter(awaits_holder) {
            let mut blocks = |identity, hold| {
                let blockers = self.holders.entry(key(identity)).or_default();
                blockers.push((self.nodes.len(), hold));
            };
            let (thread, wait) = (&waiter.thread, waiter.wait);
            blocks((thread.handle, 0), None);
            for &hold in &thread.holds {
                blocks(hold.identity(), Some(hold));
            }
            if wait.manner.has(Manner::WRITERS_FIRST) && !wait.manner.has(Manner::READ) {
                blocks(wait.identity(), None);
            }
            let awaited = Some(wait.identity()).filter(|lock| !handed_over.contains(lock));
            self.nodes.push(Node {
                snapshot,
                waiter,
                awaited: awaited.map(key),
            });
        }
    }

    fn blockers(&self, node: usize) -> impl Iterator<Item = Blocker> {
        let reads = |claim: Claim| claim.manner.has(Manner::READ);
        let node = &self.nodes[node];
        let wait = node.waiter.wait;
        let blocks = move |(_, hold): &Blocker| match *hold {
            Some(hold) => !(reads(wait) && reads(hold)),
            None => reads(wait) || wait.kind() == Kind::Thread,
        };
        let holders = node.awaited.as_ref().and_then(|key| self.holders.get(key));
        holders.into_iter().flatten().copied().filter(blocks)
    }

    /// Depth first. In each cycle, an entry blocks the one before it.
    pub fn cycles(&self) -> Vec<Vec<Blocker>> {
        let mut seen = HashSet::new();
        let mut cycles = Vec::new();
        for start in 0..self.nodes.len() {
            if !seen.insert(start) {
                continue;
            }
            let mut path = vec![((start, None), self.blockers(start))];
            while let Some((_, untried)) = path.last_mut() {
                let Some(next) = untried.next() else {
                    path.pop();
                    continue;
                };
                if seen.insert(next.0) {
                    path.push((next, self.blockers(next.0)));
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
