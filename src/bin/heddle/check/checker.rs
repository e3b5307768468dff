//! Applies every check to one run, and gives an account of the threads if it is cut short.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::bulletin::Bulletin;
use super::hangs::Hangs;
use super::ledger::Ledger;
use super::mistakes::Mistakes;
use super::verdict::Verdict;
use crate::analysis::account;
use crate::analysis::snapshot::Snapshot;
use crate::exit;
use crate::findings::{Account, Suppressions, text};
use crate::launch::Launch;
use crate::recording::Process;
use crate::supervise::{self, Ending, Mode, Watcher};
use crate::symbols::Symbols;

/// Signals that come this soon after one another get one account.
const SAME_REQUEST: Duration = Duration::from_secs(3);

pub struct Checker<'a> {
    ledger: Ledger<'a>,
    hangs: Hangs,
    mistakes: Mistakes,
    symbols: Symbols,
    deadline: Option<Instant>,
    accounts: Vec<Account>,
    last_account: Option<Instant>,
    /// Whether the accounts show a lasting wait for a lock.
    was_locked_out: bool,
    processes: u64,
    threads: u64,
    hung: bool,
    timed_out: bool,
}

impl<'a> Checker<'a> {
    pub fn new(
        suppressions: &'a Suppressions,
        time_limit: Option<Duration>,
        bulletin: Bulletin<'a>,
    ) -> Self {
        Self {
            ledger: Ledger::new(suppressions, bulletin),
            hangs: Hangs::default(),
            mistakes: Mistakes::new(),
            symbols: Symbols::default(),
            deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            accounts: Vec::new(),
            last_account: None,
            was_locked_out: false,
            processes: 0,
            threads: 0,
            hung: false,
            timed_out: false,
        }
    }

    pub fn run(mut self, launch: &Launch, mode: Mode) -> Result<Verdict> {
        let mut outcome = supervise::run(launch, mode, &mut self)?;
        (self.mistakes).add_sharing(&[], &mut self.ledger, &mut self.symbols);
        let has_failed = outcome.ending != Ending::Status(0);
        let ended_stuck = !self.hangs.ended_stuck.is_empty();
        if has_failed && !self.hung && self.accounts.is_empty() {
            let waited = |it: &Snapshot| it.lasting_waits().next().is_some();
            if ended_stuck {
                self.give_account(|hangs| &hangs.ended_stuck);
            } else if is_given_up(outcome.ending) && self.hangs.undisturbed().iter().any(waited) {
                self.give_account(Hangs::undisturbed);
            }
        }
        let suppressions = self.ledger.suppressions;
        outcome.bypasses.retain(|it| !suppressions.allow(it));
        Ok(Verdict {
            ending: outcome.ending,
            ended_by_heddle: self.hung || self.timed_out,
            timed_out: self.timed_out,
            interrupted: outcome.interrupted,
            may_have_hung: self.timed_out
                || self.was_locked_out
                || ((has_failed || ended_stuck) && !self.accounts.is_empty()),
            processes: self.processes,
            threads: self.threads,
            suppressed: self.ledger.suppressed(),
            findings: self.ledger.findings,
            warnings: self.ledger.warnings,
            accounts: self.accounts,
            dropped: [outcome.dropped, self.mistakes.dropped].concat(),
            bypasses: outcome.bypasses,
        })
    }

    fn give_account(&mut self, which: fn(&Hangs) -> &[Snapshot]) {
        let snapshots = which(&self.hangs);
        self.accounts = account::of(snapshots, &mut self.symbols);
        self.accounts.retain(|it| !it.threads.is_empty());
        self.last_account = Some(Instant::now());
        let mut waits = snapshots.iter().flat_map(Snapshot::lasting_waits);
        self.was_locked_out = waits.any(|it| it.is_for_lock());
        let text = String::from_iter(self.accounts.iter().map(text::account));
        self.ledger.bulletin.post(&format!("{FRESH_LINE}{text}"));
    }
}

/// The program may have stopped in the middle of a line.
const FRESH_LINE: &str = "\n";

/// Whether that is how a user, a watchdog or `timeout` ends a program that seems hung.
fn is_given_up(ending: Ending) -> bool {
    use libc::{SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM};
    match ending {
        Ending::Signal(signal) => {
            [SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM].contains(&signal.into())
        }
        Ending::Status(status) => status == exit::TIMED_OUT,
    }
}

impl Watcher for Checker<'_> {
    fn inspect(&mut self, running: &[Process]) -> ControlFlow<()> {
        // Another user's process may have survived the verdict.
        if self.hung || self.timed_out {
            return ControlFlow::Break(());
        }
        let (ledger, symbols) = (&mut self.ledger, &mut self.symbols);
        symbols.refresh();
        let hangs = self.hangs.look(running, ledger, symbols);
        self.hung = hangs.iter().any(|it| !ledger.suppressions.hide(it));
        if self.hung {
            ledger.bulletin.post(FRESH_LINE);
        }
        // A misuse is often the cause of a hang, so it comes first.
        for process in running {
            self.mistakes.add_misuses(process, ledger, symbols);
        }
        if self.hung {
            self.mistakes.add_sharing(running, ledger, symbols);
        }
        hangs.into_iter().for_each(|finding| ledger.add(finding));
        if self.hung {
            return ControlFlow::Break(());
        }
        if self.deadline.is_some_and(|it| it < Instant::now()) {
            self.timed_out = true;
            self.give_account(|hangs| &hangs.latest);
            return ControlFlow::Break(());
        }
        (self.mistakes).search_now_and_then(running, &self.hangs.deadlocked, ledger, symbols);
        ControlFlow::Continue(())
    }

    fn asked_to_stop(&mut self) {
        let is_repeat = (self.last_account).is_some_and(|it| it.elapsed() < SAME_REQUEST);
        if !is_repeat && !self.hung && !self.timed_out {
            self.give_account(Hangs::undisturbed);
        }
    }

    fn ended(&mut self, process: &Process) {
        self.processes += u64::from(process.threads_seen() > 0);
        self.threads += process.threads_seen();
        self.hangs.note_ended(process);
        let (ledger, symbols) = (&mut self.ledger, &mut self.symbols);
        (self.mistakes).add_ended(process, &self.hangs.deadlocked, ledger, symbols);
    }
}
