//! Follows the threads of the running processes, to learn which have stopped making progress.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::findings::{Narrator, Role, Step};
use crate::processes::{self, Task};
use crate::recording::{Claim, Kind, Manner, Process, Thread};

/// A wait that has lasted this long is worth a closer look.
const PATIENCE: Duration = Duration::from_millis(150);

/// The last reading of every thread, by recording, and since when it has read the same.
#[derive(Default)]
pub struct History(HashMap<PathBuf, HashMap<u32, (Thread, Instant)>>);

/// One process at one moment.
pub struct Snapshot<'a> {
    pub process: &'a Process,
    pub threads: Vec<Thread>,
    /// The threads that have been in one wait, with no time limit, for at least [`PATIENCE`].
    pub waiters: Vec<Waiter>,
}

pub struct Waiter {
    pub thread: Thread,
    pub wait: Claim,
    pub waited: Duration,
}

impl History {
    pub fn update<'a>(&mut self, running: &'a [Process]) -> Vec<Snapshot<'a>> {
        let mut earlier = std::mem::take(&mut self.0);
        let snapshot = |process: &'a Process| {
            let mut earlier = earlier.remove(process.file()).unwrap_or_default();
            let readings = self.0.entry(process.file().to_owned()).or_default();
            let threads = process.threads();
            let mut waiters = Vec::new();
            for thread in &threads {
                let same = earlier.remove(&thread.id).filter(|(old, _)| old == thread);
                let since = same.as_ref().map_or_else(Instant::now, |(_, since)| *since);
                readings.insert(thread.id, (thread.clone(), since));
                let wait = thread.wait.filter(|wait| !wait.manner.has(Manner::BOUNDED));
                let waited = same.map_or(Duration::ZERO, |_| since.elapsed());
                if let Some(wait) = wait.filter(|_| waited >= PATIENCE) {
                    let thread = thread.clone();
                    waiters.push(Waiter {
                        thread,
                        wait,
                        waited,
                    });
                }
            }
            Snapshot {
                process,
                threads,
                waiters,
            }
        };
        running.iter().map(snapshot).collect()
    }
}

impl Snapshot<'_> {
    /// Whether the kernel agrees that `waiter` is blocked. It may instead be about to return, or
    /// have left its wait by `longjmp`.
    pub fn is_blocked(&self, waiter: &Waiter) -> bool {
        let is_blocked = |pid| Task::read(pid, waiter.thread.id).is_some_and(|it| it.is_blocked());
        waiter.wait.kind() == Kind::Spin || self.process.confirmed_pid().is_none_or(is_blocked)
    }

    /// Whether every thread of the process is blocked with no time limit. The kernel's list of
    /// threads counts, since the library knows only those that have called it.
    pub fn is_at_rest(&self) -> bool {
        if self.waiters.is_empty() {
            return false;
        }
        let waits = self.waiters.iter().map(|it| (it.thread.id, it.wait.kind()));
        let waits: HashMap<_, _> = waits.collect();
        let pid = self.process.pid;
        let is_stuck = |task: &Task| {
            let wait = waits.get(&task.id);
            wait.is_some_and(|&kind| kind == Kind::Spin || task.is_blocked())
        };
        let tasks = processes::tasks(pid);
        tasks.len() == waits.len()
            && tasks.iter().all(is_stuck)
            && self.process.confirmed_pid().is_some()
            // No thread may have moved while the others were being looked at.
            && self.process.threads() == self.threads
    }

    /// The step in which `waiter` waits.
    pub fn wait_step(&self, narrator: &mut Narrator, waiter: &Waiter) -> Step {
        let deed = format!("waits {}", self.awaited(narrator, waiter.wait));
        narrator.claim_step(Role::Fault, waiter.thread.id, waiter.wait, &deed)
    }

    /// What follows "waits" in a sentence.
    pub fn awaited(&self, narrator: &mut Narrator, wait: Claim) -> String {
        match wait.kind() {
            Kind::Thread => match self.threads.iter().find(|it| it.handle == wait.address) {
                Some(target) => format!("to join {}", narrator.thread(target.id)),
                None => "to join a thread".to_owned(),
            },
            Kind::Cond | Kind::Semaphore => format!("on {}", narrator.object(wait)),
            Kind::Barrier => format!("at {}", narrator.object(wait)),
            _ if wait.manner.has(Manner::RETAKEN) => {
                format!(
                    "to take back {} after a condition wait",
                    narrator.object(wait)
                )
            }
            _ => format!("for {}", narrator.claimed(wait)),
        }
    }
}
