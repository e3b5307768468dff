//! Lists every schedule with at most so many forced switches, each once, those with fewest first.
//!
//! A schedule's children are those with one more choice, made after its last.

use std::collections::BTreeMap;
use std::iter;
use std::rc::Rc;

use crate::recording::{Choice, Process};

/// Past this many schedules that wait to be tried, further ones are dropped.
const MOST_WAITING: usize = 4_000_000;

#[derive(Clone, Default)]
pub struct Node {
    last: Option<Rc<(Choice, Node)>>,
    forced: u32,
}

impl Node {
    pub fn choices(&self) -> Vec<Choice> {
        let links = iter::successors(self.last.as_deref(), |(_, rest)| rest.last.as_deref());
        let mut choices = Vec::from_iter(links.map(|&(choice, _)| choice));
        choices.reverse();
        choices
    }
}

pub struct Bounded {
    bound: u32,
    /// By their forced switches.
    waiting: BTreeMap<u32, Vec<Node>>,
    /// Some schedules were never listed.
    has_gaps: bool,
}

impl Bounded {
    pub fn new(bound: u32) -> Self {
        Self {
            bound,
            waiting: BTreeMap::from([(0, vec![Node::default()])]),
            has_gaps: false,
        }
    }

    pub fn next(&mut self) -> Option<Node> {
        self.waiting.values_mut().find_map(Vec::pop)
    }

    pub fn waiting(&self) -> usize {
        self.waiting.values().map(Vec::len).sum()
    }

    pub fn is_finished(&self) -> bool {
        self.waiting() == 0 && !self.has_gaps
    }

    /// Adds the children of `node`, which `process` ran. Says whether it made the choices of `node`.
    pub fn expand(&mut self, node: &Node, process: &Process) -> bool {
        let (alternatives, is_whole) = process.alternatives();
        let has_room = self.waiting() < MOST_WAITING;
        self.has_gaps |= !is_whole || !has_room;
        // The earliest is tried first.
        for choice in alternatives.into_iter().rev().filter(|_| has_room) {
            let forced = node.forced + u32::from(choice.is_forced);
            if forced <= self.bound {
                let last = Some(Rc::new((choice, node.clone())));
                self.waiting
                    .entry(forced)
                    .or_default()
                    .push(Node { last, forced });
            }
        }
        process.choices() == node.choices()
    }
}
