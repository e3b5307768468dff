//! Follows each thread's wait to its root.

use super::graph::Blocker;

/// Where the waits lead from one thread, by way of each first blocker.
#[derive(Clone, Copy, Default)]
pub struct Chain {
    /// `None` if they go round in a cycle.
    pub root: Option<usize>,
    /// Steps to the root or the cycle.
    pub length: usize,
    /// How many other threads have this one as their root.
    pub followers: usize,
}

/// `blockers` and the result have an item for each node of the graph.
pub fn chains(blockers: &[Vec<Blocker>]) -> Vec<Chain> {
    let mut chains = vec![None; blockers.len()];
    for start in 0..blockers.len() {
        let mut path = Vec::new();
        let mut next = Some(start);
        while let Some(node) = next.filter(|&it| chains[it].is_none()) {
            // This stays if the node turns out to be in a cycle.
            chains[node] = Some(Chain::default());
            path.push(node);
            next = blockers[node].first().map(|&(blocker, _)| blocker);
        }
        if let Some(cycle) = path.iter().position(|&it| Some(it) == next) {
            path.truncate(cycle);
        }
        let mut onward = next.and_then(|it| chains[it]);
        for &node in path.iter().rev() {
            chains[node] = Some(Chain {
                root: onward.map_or(Some(node), |it: Chain| it.root),
                length: onward.map_or(0, |it| it.length + 1),
                followers: 0,
            });
            onward = chains[node];
        }
    }
    let mut chains = Vec::from_iter(chains.into_iter().flatten());
    for node in 0..chains.len() {
        if let Some(root) = chains[node].root.filter(|&root| root != node) {
            chains[root].followers += 1;
        }
    }
    chains
}
