//! Tells what every thread is doing, with those that are alike in groups.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::chains::{Chain, chains};
use super::graph::{Blocker, Graph};
use super::snapshot::{Snapshot, Thread, Wait};
use super::wording::grouped;
use crate::findings::{Account, Deed, Entry, Group, Hold, Narrator, ThreadName, Witness};
use crate::outside::Guise;
use crate::processes::{Call, State};
use crate::recording::{Claim, Kind, Manner};
use crate::report::{counted, listed};
use crate::symbols::Symbols;

/// Threads at one place are told apart by their objects only if that takes no more groups.
const MOST_VARIANTS: usize = 4;

/// One account for each process.
pub fn of(snapshots: &[Snapshot], symbols: &mut Symbols) -> Vec<Account> {
    let graph = Graph::of(snapshots);
    let blockers = Vec::from_iter((0..graph.nodes.len()).map(|node| graph.blockers(node)));
    let mut teller = Teller {
        chains: chains(&blockers),
        names: Vec::new(),
        deeds: Vec::new(),
        awaited_holds: HashMap::new(),
        blockers,
        graph,
    };
    for &(node, hold) in teller.blockers.iter().flatten() {
        let holds = teller.awaited_holds.entry(node).or_default();
        holds.extend(hold.filter(|it| !holds.iter().any(|known| known.address == it.address)));
    }
    let mut deeds = Vec::new();
    for snapshot in snapshots {
        let mut narrator = Narrator::new(snapshot, symbols);
        for thread in &snapshot.threads {
            teller.names.push(narrator.thread(thread.id));
            deeds.push(snapshot.deed(&mut narrator, thread));
        }
    }
    let deeds = deeds.into_iter().enumerate();
    teller.deeds = deeds
        .map(|(node, deed)| teller.with_holders(node, deed))
        .collect();
    (snapshots.iter().map(|it| teller.account(it, symbols))).collect()
}

/// Its lists have an item for each node of the graph.
struct Teller<'a> {
    graph: Graph<'a>,
    blockers: Vec<Vec<Blocker>>,
    chains: Vec<Chain>,
    names: Vec<ThreadName>,
    deeds: Vec<Deed>,
    /// The holds that others wait for. These are known even if none was recorded.
    awaited_holds: HashMap<usize, Vec<Claim>>,
}

impl Teller<'_> {
    fn account(&self, snapshot: &Snapshot, symbols: &mut Symbols) -> Account {
        let mut narrator = Narrator::new(snapshot, symbols);
        let is_local = |&node: &usize| std::ptr::eq(self.graph.nodes[node].snapshot, snapshot);
        let mut nodes = Vec::from_iter((0..self.graph.nodes.len()).filter(is_local));
        let threads = nodes
            .iter()
            .map(|&it| self.entry(it, &mut narrator))
            .collect();

        nodes.sort_by_key(|&node| {
            let Chain { root, length, .. } = self.chains[node];
            let weight = root.map_or(usize::MAX, |root| self.chains[root].followers);
            let waits = self.thread(node).lasting_wait().is_some();
            (Reverse(weight), root, length, !waits)
        });
        let mut groups = Vec::new();
        let place = |&node: &usize| {
            let thread = self.thread(node);
            let kind = thread.wait.map(|it| (it.claim.manner, it.guise));
            (
                thread.whereabouts(),
                kind,
                state(thread),
                thread.holds().len(),
            )
        };
        for alike in grouped(nodes, place) {
            let variant = |&node: &usize| (&self.deeds[node], self.holds(node));
            match &*grouped(alike.iter().copied(), variant) {
                few if few.len() <= MOST_VARIANTS => {
                    groups.extend(few.iter().map(|same| self.group(same, "", &mut narrator)));
                }
                _ => groups.push(self.group(&alike, ", or do the like", &mut narrator)),
            }
        }
        Account {
            pid: snapshot.pid,
            program: snapshot.program().to_string_lossy().into_owned(),
            threads,
            groups,
            notes: gaps(snapshot),
        }
    }

    fn thread(&self, node: usize) -> &Thread {
        self.graph.nodes[node].thread
    }

    fn holds(&self, node: usize) -> Vec<Claim> {
        let recorded = self.thread(node).holds();
        let awaited = self.awaited_holds.get(&node).into_iter().flatten();
        let unrecorded = awaited.filter(|it| !recorded.contains(it));
        recorded.iter().chain(unrecorded).copied().collect()
    }

    fn entry(&self, node: usize, narrator: &mut Narrator) -> Entry {
        let thread = self.thread(node);
        let name = |node: usize| self.names[node].clone();
        let stack = narrator.stack(thread.stack());
        let object = thread.wait_for_object();
        let hold = |claim: Claim| {
            let stack = narrator.stack(claim.stack);
            Hold {
                object: narrator.object(claim),
                words: narrator.claimed(claim),
                site: stack.site().cloned(),
                stack,
            }
        };
        Entry {
            holds: self.holds(node).into_iter().map(hold).collect(),
            thread: name(node),
            state: state(thread),
            message: self.deeds[node].sentence(&[name(node)]),
            call: thread.call().map(Call::name),
            object: object.map(|it| narrator.object(it.claim)),
            timed: (thread.wait).is_some_and(|it| it.claim.manner.has(Manner::BOUNDED)),
            barrier: thread.wait.and_then(|it| it.arrivals),
            waits_for: self.blockers[node].iter().map(|it| name(it.0)).collect(),
            root: self.chains[node].root.filter(|&it| it != node).map(name),
            site: stack.site().cloned(),
            stack,
        }
    }

    /// Adds to the node's deed who is in its way.
    fn with_holders(&self, node: usize, mut deed: Deed) -> Deed {
        let Some(wait) = self.thread(node).wait_for_object() else {
            return deed;
        };
        let holders = self.blockers[node].iter().filter(|it| it.1.is_some());
        let holders = Vec::from_iter(holders.map(|it| self.name_from(node, it.0)));
        deed.rest += &match (&*holders, wait.owner) {
            ([holder], _) if wait.guise == Guise::Static => format!(" by {holder}"),
            ([], Some(owner)) => format!(
                ", held by thread {}, which has ended or is in another process",
                owner.thread()
            ),
            ([], None) if !self.blockers[node].is_empty() => ", behind a waiting writer".to_owned(),
            ([], None) => unknown_holder(wait).to_owned(),
            (holders, _) => format!(", held by {}", listed(holders)),
        };
        deed
    }

    fn name_from(&self, node: usize, other: usize) -> String {
        match &self.names[other] {
            name if name.pid == self.names[node].pid => name.to_string(),
            name => format!("{name} of process {}", name.pid),
        }
    }

    fn group(&self, nodes: &[usize], ending: &str, narrator: &mut Narrator) -> Group {
        let first = nodes[0];
        let names = Vec::from_iter(nodes.iter().map(|&it| self.names[it].clone()));
        let mut notes = Vec::new();
        let snapshot = self.graph.nodes[first].snapshot;
        let wait = self
            .thread(first)
            .wait
            .filter(|_| self.blockers[first].is_empty());
        if let Some(step) = wait.and_then(|it| snapshot.past_waker(narrator, it)) {
            let place = step.site.map(|site| format!(", in {site}"));
            notes.push(step.message + &place.unwrap_or_default());
        }
        let followers: usize = nodes.iter().map(|&it| self.chains[it].followers).sum();
        let chain = self.chains[first];
        notes.extend(match chain.root {
            None if chain.length == 0 => Some("this wait is part of a cycle".to_owned()),
            None => Some("this wait leads to a cycle".to_owned()),
            Some(root) if root != first => Some(format!(
                "this wait leads to {}, which {}",
                self.name_from(first, root),
                self.deeds[root].of_one()
            )),
            Some(_) => (followers > 0).then(|| {
                let others = counted(followers as u64, "other thread", "other threads");
                format!("this is the root of the waits of {others}")
            }),
        });
        Group {
            message: self.deeds[first].sentence(&names) + ending,
            threads: names.iter().map(|it| it.id).collect(),
            notes,
        }
    }
}

fn unknown_holder(wait: Wait) -> &'static str {
    match wait.kind() {
        Kind::Rwlock if !wait.is_recorded() => ", held by readers, which it does not name",
        kind if kind.is_lock() => ", whose holder is not known",
        _ => "",
    }
}

fn state(thread: &Thread) -> &'static str {
    match thread.glimpse.as_ref().map(|it| it.state) {
        Some(State::Stopped) => "stopped",
        _ if thread.wait.is_some() => "waiting",
        Some(State::Running) => "running",
        Some(State::Asleep | State::Uninterruptible) => "blocked",
        None => "unknown",
    }
}

/// What the account lacks, and why.
fn gaps(snapshot: &Snapshot) -> Vec<String> {
    let any = |which| snapshot.threads.iter().any(|it| state(it) == which);
    let mut notes = Vec::new();
    if any("stopped") {
        notes.push("the process is stopped, by a signal or a debugger".to_owned());
    }
    if any("running") {
        notes.push("a running thread shows no stack: reading it would mean stopping it".to_owned());
    }
    if !snapshot.is_visible {
        notes.push(
            "/proc does not show this process, so only its recorded calls are known".to_owned(),
        );
    }
    for module in &snapshot.unreadable {
        notes.push(format!(
            "stacks end in {}, which cannot be read",
            module.display()
        ));
    }
    notes
}
