//! Finds the orders of locking that could deadlock.
//!
//! Each nesting gives an edge from every lock held to the lock requested. A cycle of edges can
//! deadlock if each request would block on the next edge's hold, and if all its nestings can be in
//! progress at once, which a common outer lock rules out.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use crate::findings::{Category, Finding, Narrator, Role};
use crate::recording::{Claim, Nesting};
use crate::report::listed;

/// The search stops after this many comparisons of two nestings.
pub const COMPARISONS: u64 = 20_000_000;

type Lock = (u64, u32);

#[derive(Clone, Copy)]
pub struct Edge<'a> {
    held: Claim,
    nesting: &'a Nesting,
}

pub struct Cycle<'a>(Vec<Edge<'a>>);

pub struct Search<'a> {
    pub cycles: Vec<Cycle<'a>>,
    /// The edges that were left when the search had to stop.
    pub unsearched: u64,
}

impl Edge<'_> {
    fn wanted(self) -> Claim {
        self.nesting.inner
    }

    fn code(self) -> (u32, u32) {
        (self.held.stack, self.wanted().stack)
    }

    fn can_overlap(self, other: Self) -> bool {
        let excluded = |ours: &Claim| other.nesting.outer.iter().any(|it| it.excludes(*ours));
        !self.nesting.outer.iter().any(excluded)
    }
}

/// The shortest cycle through each piece of code that is on one. `ignored` locks take no part.
pub fn search<'a>(nestings: &'a [Nesting], ignored: &HashSet<Lock>) -> Search<'a> {
    let edges_of = |nesting: &'a Nesting| {
        nesting
            .outer
            .iter()
            .map(move |&held| Edge { held, nesting })
    };
    let mut edges = Vec::from_iter(nestings.iter().flat_map(edges_of));
    edges.retain(|edge| !ignored.contains(&edge.held.identity()));
    prune(&mut edges, |edge| (edge.held, edge.wanted()));
    prune(&mut edges, |edge| (edge.wanted(), edge.held));

    let mut graph = Graph {
        leaving: group(&edges, |edge| edge.held),
        edges,
        budget: COMPARISONS,
    };
    let mut explained = HashSet::new();
    let mut cycles = Vec::new();
    let mut unsearched = 0;
    for first in 0..graph.edges.len() {
        if graph.budget == 0 {
            unsearched += 1;
        } else if !explained.contains(&graph.edges[first].code())
            && let Some(cycle) = graph.shortest_cycle(first)
        {
            explained.extend(cycle.iter().map(|edge| edge.code()));
            cycles.push(Cycle(cycle));
        }
    }
    Search { cycles, unsearched }
}

fn group(edges: &[Edge], by: impl Fn(Edge) -> Claim) -> HashMap<Lock, Vec<usize>> {
    let mut groups = HashMap::<_, Vec<_>>::new();
    for (index, &edge) in edges.iter().enumerate() {
        groups.entry(by(edge).identity()).or_default().push(index);
    }
    groups
}

/// Removes, as a topological sort would, every edge that no cycle leads to. In a program with one
/// consistent order that is all of them, in linear time.
fn prune(edges: &mut Vec<Edge>, ends: impl Fn(Edge) -> (Claim, Claim)) {
    let mut leaving = group(edges, |edge| ends(edge).0);
    let mut arriving = HashMap::<Lock, usize>::new();
    for &edge in edges.iter() {
        *arriving.entry(ends(edge).1.identity()).or_default() += 1;
    }
    let sources = leaving.keys().filter(|lock| !arriving.contains_key(lock));
    let mut sources = Vec::from_iter(sources.copied());
    while let Some(source) = sources.pop() {
        for index in leaving.remove(&source).unwrap_or_default() {
            let target = ends(edges[index]).1.identity();
            let count = arriving.entry(target).or_default();
            *count -= 1;
            if *count == 0 {
                sources.push(target);
            }
        }
    }
    edges.retain(|&edge| leaving.contains_key(&ends(edge).0.identity()));
}

struct Graph<'a> {
    edges: Vec<Edge<'a>>,
    leaving: HashMap<Lock, Vec<usize>>,
    budget: u64,
}

impl<'a> Graph<'a> {
    /// Breadth first, taking each edge by the first path that can reach it.
    fn shortest_cycle(&mut self, first: usize) -> Option<Vec<Edge<'a>>> {
        let mut previous = HashMap::new();
        let mut queue = VecDeque::from([first]);
        while let Some(last) = queue.pop_front() {
            let path = std::iter::successors(Some(last), |index| previous.get(index).copied());
            let mut path = Vec::from_iter(path.map(|index| self.edges[index]));
            let wanted = self.edges[last].wanted();
            if last != first && wanted.excludes(self.edges[first].held) {
                path.reverse();
                return Some(path);
            }
            for &next in self.leaving.get(&wanted.identity()).into_iter().flatten() {
                let edge = self.edges[next];
                self.budget = self.budget.saturating_sub(path.len() as u64);
                if self.budget == 0 {
                    return None;
                }
                if wanted.excludes(edge.held)
                    && path.iter().all(|earlier| earlier.can_overlap(edge))
                    && next != first
                    && !previous.contains_key(&next)
                {
                    previous.insert(next, last);
                    queue.push_back(next);
                }
            }
        }
        None
    }
}

impl Cycle<'_> {
    pub fn addresses(&self) -> BTreeSet<u64> {
        self.0.iter().map(|edge| edge.held.address).collect()
    }

    pub fn describe(&self, narrator: &mut Narrator) -> Finding {
        let mut steps = Vec::new();
        for edge in &self.0 {
            let thread = edge.nesting.thread;
            let (held, wanted) = (narrator.claimed(edge.held), narrator.claimed(edge.wanted()));
            steps.push(narrator.claim_step(
                Role::Context,
                thread,
                edge.held,
                &format!("took {held}"),
            ));
            let deed = format!("then asked for {wanted}");
            steps.push(narrator.claim_step(Role::Fault, thread, edge.wanted(), &deed));
        }
        let locks = listed(self.0.iter().map(|edge| narrator.object(edge.held)));
        let how = if self.0.len() == 2 {
            "in both orders"
        } else {
            "in a circular order"
        };
        let message = format!("{locks} are taken {how}");
        let mut finding = narrator.finding(Category::Inversion, message, steps);
        let threads = BTreeSet::from_iter(self.0.iter().map(|edge| edge.nesting.thread));
        finding.notes.push(if threads.len() == 1 {
            "one thread did all this; it can deadlock once other threads run the same code".into()
        } else {
            "this run did not deadlock, but one in which these steps overlap will".into()
        });
        finding
    }
}
