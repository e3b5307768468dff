//! Tries schedules until one fails.

use std::collections::HashSet;

use anyhow::Result;

use super::bounded::Bounded;
use super::plan::{Randomness, Schedule};
use super::run::{Fate, Run};
use super::runner::Runner;
use crate::layout::{Plan, Strategy};
use crate::recording::Process;
use crate::report::Progress;

/// The random strategies take turns.
const STRATEGIES: [Strategy; 3] = [Strategy::Sampling, Strategy::Holding, Strategy::Ranking];

pub struct Search {
    /// How many runs were made, and the number of the one that is reported.
    pub runs: u32,
    pub reported: u32,
    /// The run that failed, or else the last.
    pub run: Run,
    /// Whether no schedule within the bound is left.
    pub is_exhausted: bool,
}

/// What the runs so far have shown.
#[derive(Default)]
struct History {
    runs: u32,
    decisions: u64,
    sites: Vec<u64>,
    known_sites: HashSet<u64>,
    /// The first run with an inversion, which is reported unless a later one fails outright.
    inverted: Option<(u32, Run)>,
    last: Option<Run>,
}

impl History {
    /// Says whether to go on.
    fn add(&mut self, run: Run) -> bool {
        self.runs += 1;
        if let Some(process) = &run.process {
            self.decisions = self.decisions.max(process.decisions());
            (self.sites).extend(process.sites().filter(|&it| self.known_sites.insert(it)));
        }
        let goes_on = run.has_passed() || run.is_only_inverted();
        if run.is_only_inverted() {
            self.inverted.get_or_insert((self.runs, run));
        } else {
            self.last = Some(run);
        }
        goes_on
    }

    fn finish(self, is_exhausted: bool) -> Search {
        let last = self.last.map(|run| (self.runs, run));
        let (reported, run) = match (last, self.inverted) {
            (Some(last), _) if !last.1.has_passed() => last,
            (last, inverted) => inverted.or(last).expect("there has been a run"),
        };
        Search {
            runs: self.runs,
            reported,
            run,
            is_exhausted,
        }
    }
}

pub fn random(runner: &mut Runner, runs: u32, seed: u64, progress: &Progress) -> Result<Search> {
    let mut history = History::default();
    for index in 0..runs as usize {
        progress.show_now_and_then(index as u32, runs);
        let round = index / STRATEGIES.len();
        let site = history
            .sites
            .get(round.checked_rem(history.sites.len()).unwrap_or(0));
        let randomness = Randomness {
            strategy: STRATEGIES[index % STRATEGIES.len()],
            seed: seed.wrapping_add(index as u64),
            expected_decisions: history.decisions,
            site: site.copied().unwrap_or(0),
        };
        let run = runner.try_out(&Schedule::default(), randomness, 0)?;
        let had_no_choice = run.process.as_ref().map(Process::decisions) == Some(0);
        if !history.add(run) || had_no_choice {
            return Ok(history.finish(had_no_choice));
        }
    }
    Ok(history.finish(false))
}

pub fn exhaustive(
    runner: &mut Runner,
    runs: u32,
    bound: u32,
    progress: &Progress,
) -> Result<Search> {
    let (mut history, mut schedules) = (History::default(), Bounded::new(bound));
    while history.runs < runs
        && let Some(node) = schedules.next()
    {
        let known = history.runs.saturating_add(1 + schedules.waiting() as u32);
        progress.show_now_and_then(history.runs, known.min(runs));
        let schedule = Schedule {
            choices: node.choices(),
            step_limit: None,
        };
        let mut run = runner.try_out(&schedule, Randomness::NONE, Plan::LIST_ALTERNATIVES)?;
        let has_strayed = (run.process.as_ref()).is_some_and(|it| !schedules.expand(&node, it));
        if has_strayed && run.has_passed() {
            let why =
                "it does different things under one schedule, so its schedules cannot be counted";
            run.fate = Fate::Uncontrolled(why.to_owned());
        }
        if !history.add(run) {
            return Ok(history.finish(false));
        }
    }
    Ok(history.finish(schedules.is_finished()))
}
