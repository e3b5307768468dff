//! The course of an exploration, from its search to its outcome, and that of a replay.

use anyhow::Result;

use super::outcome::{Method, Outcome};
use super::plan::Schedule;
use super::run::Fate;
use super::runner::Runner;
use super::saved::{End, Saved};
use super::search::{self, Search};
use super::shrink::shrink;
use crate::report::Progress;

#[derive(Clone, Copy)]
pub enum Way {
    Random { seed: u64 },
    Exhaustive { preemptions: u32 },
}

/// Also returns the schedule, if a run has failed.
pub fn explore(runner: &mut Runner, way: Way, most_runs: u32) -> Result<(Outcome, Option<Saved>)> {
    let progress = Progress::new("explore");
    let (method, search) = match way {
        Way::Random { seed } => (
            Method::Random { seed },
            search::random(runner, most_runs, seed, &progress)?,
        ),
        Way::Exhaustive { preemptions } => (
            Method::Exhaustive { preemptions },
            search::exhaustive(runner, most_runs, preemptions, &progress)?,
        ),
    };
    let Search {
        runs,
        reported,
        mut run,
        is_exhausted,
    } = search;
    let has_failed = !run.has_passed() && !run.is_void();
    let mut output = (!run.has_passed())
        .then(|| runner.starter.output())
        .transpose()?;
    let mut schedule = run.schedule();
    let mut repeats = None;
    // To wait for the time limit again would show nothing new.
    if has_failed && run.fate != Fate::Overdue {
        progress.announce("a run has failed; looking for a shorter schedule");
        let shrunk = shrink(runner, &run)?;
        drop(progress);
        repeats = Some(false);
        if let Some(shrunk) = shrunk {
            let again = runner.replay(&shrunk)?;
            if again.symptom() == run.symptom() {
                (run, schedule, output, repeats) = (again, shrunk, None, Some(true));
            }
        }
        repeats = repeats.filter(|_| !runner.is_interrupted());
    }
    let (clocks, end) = (runner.clocks, End::of(&run));
    let process = run.process.as_ref().filter(|_| has_failed);
    let saved = process.map(|it| Saved::new(&schedule, clocks, end, it, runner.symbols()));
    let mut outcome = Outcome::new(method, run, runner.symbols());
    (outcome.runs, outcome.run, outcome.exhausted) = (runs, reported, is_exhausted);
    (outcome.output, outcome.repeats) = (output, repeats);
    outcome.needs_input = runner.starter.input.has_content();
    Ok((outcome, saved))
}

pub fn replay(runner: &mut Runner, saved: &Saved, schedule: &Schedule) -> Result<Outcome> {
    let run = runner.replay(schedule)?;
    let (process, end) = (
        run.process.as_ref().filter(|_| !run.is_void()),
        End::of(&run),
    );
    let divergence = process.and_then(|it| saved.divergence(it, Some(&end), runner.symbols()));
    let mut outcome = Outcome::new(Method::Replay, run, runner.symbols());
    if let Some(divergence) = divergence {
        outcome.diverge(divergence);
    }
    Ok(outcome)
}
