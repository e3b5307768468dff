//! Finds the locks for which a thread has waited so long that the user should hear of it.

use std::collections::HashSet;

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
    /// One warning for each lock that has not had one.
    pub fn find(&mut self, graph: &Graph, symbols: &mut Symbols) -> Vec<Finding> {
        let in_cycles = HashSet::<_>::from_iter(graph.cycles().concat().iter().map(|it| it.0));
        let lock = |&index: &usize| {
            let node = &graph.nodes[index];
            let wait = node.thread.lasting_wait()?;
            let is_for_lock = wait.is_for_lock() || in_cycles.contains(&index);
            (is_for_lock && !node.awaits_hand_over)
                .then_some((node.snapshot.pid, wait.claim.address))
        };
        let is_long = |&index: &usize| {
            let node = &graph.nodes[index];
            node.thread.unbroken > LONG && node.snapshot.is_blocked(node.thread)
        };
        let is_new = |index: &usize| lock(index).is_some_and(|it| !self.0.contains(&it));
        let mut long = grouped((0..graph.nodes.len()).filter(is_new), lock);
        long.retain(|waiters| waiters.iter().any(is_long));
        self.0
            .extend(long.iter().filter_map(|waiters| lock(&waiters[0])));
        let describe = |waiters: Vec<usize>| describe(graph, &waiters, symbols);
        long.into_iter().filter_map(describe).collect()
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
    let why = "this is not counted as a finding, because the wait may yet end";
    finding.notes.push(why.to_owned());
    Some(finding)
}
