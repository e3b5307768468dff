//! Reads the recordings for mistakes that need not hang a program: misuses and lock orders.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::hangs::Deadlocked;
use super::ledger::Ledger;
use crate::analysis::{misuse, order, sharing};
use crate::findings::{Finding, Narrator};
use crate::recording::{Dropped, Nesting, Process};
use crate::symbols::Symbols;

/// The least pause between two searches of running processes. A lock order is searched one pause
/// after it was recorded, by when a deadlock of its locks would have been found instead.
const PAUSE: Duration = Duration::from_secs(1);
/// The pause is at least this many times as long as the search.
const IDLE_RATIO: u32 = 20;
/// How many ended processes are kept, to be compared with those that share their memory.
const MOST_DEPARTED: usize = 64;

pub struct Mistakes {
    /// By recording.
    progress: HashMap<PathBuf, Progress>,
    next_search: Instant,
    departed: VecDeque<Process>,
    sharers: HashSet<(u32, u32)>,
    pub dropped: Vec<Dropped>,
}

/// How many rows of a recording have been dealt with.
#[derive(Default)]
struct Progress {
    misuses: usize,
    nestings_seen: usize,
    nestings_searched: usize,
}

impl Mistakes {
    pub fn new() -> Self {
        Self {
            progress: HashMap::new(),
            next_search: Instant::now() + PAUSE,
            departed: VecDeque::new(),
            sharers: HashSet::new(),
            dropped: Vec::new(),
        }
    }

    pub fn add_misuses(&mut self, process: &Process, ledger: &mut Ledger, symbols: &mut Symbols) {
        let progress = self.progress.entry(process.file().to_owned()).or_default();
        let misuses = process.misuses();
        if misuses.len() > progress.misuses {
            progress.misuses = misuses.len();
            symbols.refresh();
            let mut narrator = Narrator::new(process, symbols);
            for misuse in &misuses {
                ledger.add(misuse::describe(&mut narrator, misuse));
            }
        }
    }

    pub fn add_sharing(&mut self, running: &[Process], ledger: &mut Ledger, symbols: &mut Symbols) {
        let processes = self.departed.iter().chain(running);
        for finding in sharing::find(processes, &mut self.sharers, symbols) {
            ledger.add(finding);
        }
    }

    /// Makes the searches that take longer, if it is time to.
    pub fn search_now_and_then(
        &mut self,
        running: &[Process],
        deadlocked: &Deadlocked,
        ledger: &mut Ledger,
        symbols: &mut Symbols,
    ) {
        let start = Instant::now();
        if start < self.next_search {
            return;
        }
        self.add_sharing(running, ledger, symbols);
        for process in running {
            let progress = self.progress.entry(process.file().to_owned()).or_default();
            let settled = std::mem::replace(&mut progress.nestings_seen, process.nesting_count());
            if settled > progress.nestings_searched {
                progress.nestings_searched = settled;
                let mut nestings = process.nestings();
                nestings.truncate(settled);
                let (found, _) = inversions(process, &nestings, deadlocked, symbols);
                found.iter().for_each(|finding| ledger.show(finding));
            }
        }
        self.next_search = Instant::now() + PAUSE.max(start.elapsed() * IDLE_RATIO);
    }

    pub fn add_ended(
        &mut self,
        process: &Process,
        deadlocked: &Deadlocked,
        ledger: &mut Ledger,
        symbols: &mut Symbols,
    ) {
        self.add_misuses(process, ledger, symbols);
        self.progress.remove(process.file());
        let (found, unsearched) = inversions(process, &process.nestings(), deadlocked, symbols);
        found.into_iter().for_each(|finding| ledger.add(finding));
        if unsearched > 0 {
            self.dropped.push(Dropped {
                pid: process.pid,
                what: "steps in the search among lock orders",
                limit: order::COMPARISONS as usize,
                count: unsearched,
            });
        }
        if process.exposures().next().is_some() {
            if self.departed.len() == MOST_DEPARTED {
                self.departed.pop_front();
            }
            self.departed.push_back(process.clone());
        }
    }
}

/// The misuses and the inversions of one process that makes no more.
pub fn mistakes_of(
    process: &Process,
    deadlocked: &Deadlocked,
    symbols: &mut Symbols,
) -> Vec<Finding> {
    let describe = |it| misuse::describe(&mut Narrator::new(process, symbols), &it);
    let mut findings = Vec::from_iter(process.misuses().into_iter().map(describe));
    if process.nesting_count() > 0 {
        findings.extend(inversions(process, &process.nestings(), deadlocked, symbols).0);
    }
    findings
}

/// Also returns how much was left unsearched.
fn inversions(
    process: &Process,
    nestings: &[Nesting],
    deadlocked: &Deadlocked,
    symbols: &mut Symbols,
) -> (Vec<Finding>, u64) {
    let mut search = order::search(nestings, &process.handed_over());
    (search.cycles).retain(|it| !deadlocked.contains(&(process.pid, it.addresses())));
    if !search.cycles.is_empty() {
        symbols.refresh();
    }
    let cycles = search.cycles.iter();
    let found = cycles.map(|cycle| cycle.describe(&mut Narrator::new(process, symbols)));
    (found.collect(), search.unsearched)
}
