//! Finds the locks for which a thread has waited so long that the user should hear of it.

use std::collections::HashSet;

use super::deadlock;
use super::graph::Graph;
use super::snapshot::LONG;
use super::wording::grouped;
use crate::findings::{Category, Finding, Narrator, Role};
use crate::symbols::Symbols;

/// Of the threads that hold one rwlock.
const HOLDERS_SHOWN: usize = 3;

/// The locks that have had their warning, by process and address.
#[derive(Default)]
pub struct LongWaits(HashSet<(u32, u64)>);

impl LongWaits {
    /// One warning for each lock that has not had one, in the processes that are not `at_rest`.
    pub fn find(&mut self, graph: &Graph, at_rest: &[u32], symbols: &mut Symbols) -> Vec<Finding> {
        let awaited = |index: usize| {
            let node = &graph.nodes[index];
            let wait = node
                .thread
                .lasting_wait()
                .filter(|_| !node.awaits_hand_over)?;
            Some((node.snapshot.pid, wait.claim.address)).filter(|(pid, _)| !at_rest.contains(pid))
        };
        let is_long = |index: usize| {
            let node = &graph.nodes[index];
            node.thread.unbroken > LONG && node.snapshot.is_blocked(node.thread)
        };
        let mut warnings = Vec::new();
        // A cycle that has lasted and is no deadlock goes through a semaphore.
        for cycle in graph.cycles() {
            let objects = Vec::from_iter(cycle.iter().filter_map(|it| awaited(it.0)));
            if objects.iter().any(|it| !self.0.contains(it)) && cycle.iter().any(|it| is_long(it.0))
            {
                self.0.extend(objects);
                warnings.push(deadlock::describe(graph, &cycle, symbols).finding);
            }
        }
        let is_for_new_lock = |&index: &usize| {
            graph.nodes[index]
                .thread
                .wait
                .is_some_and(|it| it.is_for_lock())
                && awaited(index).is_some_and(|it| !self.0.contains(&it))
        };
        for waiters in grouped((0..graph.nodes.len()).filter(is_for_new_lock), |&it| {
            awaited(it)
        }) {
            if waiters.iter().any(|&it| is_long(it)) {
                self.0.extend(awaited(waiters[0]));
                warnings.extend(describe(graph, &waiters, symbols));
            }
        }
        for warning in &mut warnings {
            warning.kind = Category::LongWait;
            let why =
                "this is not counted as a finding, because another thread may yet end the wait";
            warning.notes.push(why.to_owned());
        }
        warnings
    }
}

fn describe(graph: &Graph, waiters: &[usize], symbols: &mut Symbols) -> Option<Finding> {
    let first = &graph.nodes[waiters[0]];
    let mut narrator = Narrator::new(first.snapshot, symbols);
    let threads = Vec::from_iter(waiters.iter().map(|&it| graph.nodes[it].thread));
    let steps = first.snapshot.steps(&mut narrator, &threads);
    let lock = steps[0].object.as_ref()?;
    let message = format!("a wait for {lock} has lasted {} s", LONG.as_secs());
    let mut finding = narrator.finding(Category::LongWait, message, steps);
    for (index, hold) in graph.blockers(waiters[0]).into_iter().take(HOLDERS_SHOWN) {
        let holder = &graph.nodes[index];
        let mut narrator = Narrator::new(holder.snapshot, symbols);
        let now = holder
            .snapshot
            .step(&mut narrator, Role::Context, &[holder.thread]);
        let held = hold.map(|hold| narrator.holds(holder.thread.id, hold));
        finding.steps.extend(held.into_iter().chain([now]));
    }
    Some(finding)
}
