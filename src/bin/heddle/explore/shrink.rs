//! Looks for a schedule that fails in the same way with fewer choices.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::bounded::Bounded;
use super::plan::{Randomness, Schedule};
use super::run::{Fate, Run, Symptom};
use super::runner::Runner;
use crate::layout::Plan;
use crate::recording::Choice;

const TIME: Duration = Duration::from_secs(10);
/// How many schedules with fewer forced switches are tried from scratch.
const FRESH_TRIES: usize = 300;
/// How many choices are tried in other places, and how many decisions a round is taken to have at most.
const MOST_MOVED: usize = 8;
const FIRST_ROUND: u32 = 16;
/// An endless run is cut at this step, or at a multiple of it if it has not reached its loop by then.
const LOOP_STEPS: u64 = 5000;
const LONGER: u64 = 8;

struct Shrinker<'a, 'b> {
    runner: &'a mut Runner<'b>,
    symptom: Symptom,
    best: Schedule,
    started: Instant,
    is_interrupted: bool,
}

/// Returns `None` if the failure does not come again under its own schedule.
pub fn shrink(runner: &mut Runner, failure: &Run) -> Result<Option<Schedule>> {
    let mut shrinker = Shrinker {
        runner,
        symptom: failure.symptom(),
        best: failure.schedule(),
        started: Instant::now(),
        is_interrupted: false,
    };
    if !shrinker.repeats(failure)? {
        return Ok(None);
    }
    // A schedule that does not fail may run on for ever.
    let limit = shrinker.best.step_limit;
    shrinker.best.step_limit = limit.or(Some(LOOP_STEPS.max(failure.steps() * LONGER * LONGER)));
    shrinker.cut_tail()?;
    shrinker.drop_runs_of_choices()?;
    shrinker.cut_out_middlemen()?;
    shrinker.start_afresh()?;
    shrinker.move_forward()?;
    shrinker.put_off()?;
    Ok(Some(Schedule {
        step_limit: limit,
        ..shrinker.best
    }))
}

impl Shrinker<'_, '_> {
    fn repeats(&mut self, failure: &Run) -> Result<bool> {
        let choices = self.best.choices.clone();
        let Some(full) = failure.step_limit else {
            return self.adopt(&choices);
        };
        let limits = std::iter::successors(Some(LOOP_STEPS), |it| it.checked_mul(LONGER));
        for limit in limits.take_while(|&it| it < full).chain([full]) {
            self.best.step_limit = Some(limit);
            if self.adopt(&choices)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_spent(&self) -> bool {
        self.is_interrupted || self.started.elapsed() > TIME
    }

    fn run(&mut self, choices: &[Choice], flags: u32) -> Result<Run> {
        let schedule = Schedule {
            choices: choices.to_vec(),
            step_limit: self.best.step_limit,
        };
        let run = self.runner.try_out(&schedule, Randomness::NONE, flags)?;
        self.is_interrupted |= run.fate == Fate::Interrupted;
        Ok(run)
    }

    /// Keeps those of `choices` that come up, if the run fails as it should.
    fn adopt(&mut self, choices: &[Choice]) -> Result<bool> {
        let run = self.run(choices, 0)?;
        let fails = run.symptom() == self.symptom;
        if fails {
            self.best.choices = run.schedule().choices;
        }
        Ok(fails)
    }

    /// Most of a long schedule comes after the harm is done.
    fn cut_tail(&mut self) -> Result<()> {
        let (choices, mut length) = (self.best.choices.clone(), 0);
        while length < choices.len() && !self.is_spent() && !self.adopt(&choices[..length])? {
            length += 1 + length / 2;
        }
        Ok(())
    }

    fn drop_runs_of_choices(&mut self) -> Result<()> {
        let mut size = self.best.choices.len().div_ceil(2);
        while size > 0 {
            let before = self.best.choices.len();
            let mut start = 0;
            while start < self.best.choices.len() && !self.is_spent() {
                let mut choices = self.best.choices.clone();
                choices.drain(start..choices.len().min(start + size));
                if !self.adopt(&choices)? {
                    // Choices often matter in pairs, wherever the pair begins.
                    start += if size <= 2 { 1 } else { size };
                }
            }
            size = match size {
                1 if self.best.choices.len() < before => 2,
                1 => 0,
                _ => size.div_ceil(2),
            };
        }
        Ok(())
    }

    /// Where one thread hands over to a second and that to a third, the first may do so directly.
    fn cut_out_middlemen(&mut self) -> Result<()> {
        let mut index = 1;
        while index < self.best.choices.len() && !self.is_spent() {
            let mut choices = self.best.choices.clone();
            let Choice { how, target, .. } = choices.remove(index);
            (choices[index - 1].how, choices[index - 1].target) = (how, target);
            index += usize::from(!self.adopt(&choices)?);
        }
        Ok(())
    }

    /// A choice in a late round of a loop often does as well in the first.
    fn move_forward(&mut self) -> Result<()> {
        for index in 0..self.best.choices.len().min(MOST_MOVED) {
            let mut choices = self.best.choices.clone();
            let Some((moved, earlier)) = choices.get(..=index).and_then(<[_]>::split_last) else {
                break;
            };
            let (thread, decision) = (moved.thread, moved.decision);
            let last = earlier
                .iter()
                .rfind(|it| it.thread == thread)
                .map_or(0, |it| it.decision);
            for early in (last + 1..decision.saturating_sub(FIRST_ROUND)).take(FIRST_ROUND as usize)
            {
                let shift = choices[index].decision - early;
                let later = choices[index..].iter_mut().filter(|it| it.thread == thread);
                later.for_each(|it| it.decision -= shift);
                if self.is_spent() || self.adopt(&choices)? {
                    break;
                }
                choices.clone_from(&self.best.choices);
            }
        }
        Ok(())
    }

    /// A thread that is preempted just before it unlocks only makes others wait. If it is preempted
    /// just after, the run has fewer steps.
    fn put_off(&mut self) -> Result<()> {
        let length = |run: &Run| run.events().last().map(|it| it.serial);
        for index in 0..self.best.choices.len().min(MOST_MOVED) {
            let mut choices = self.best.choices.clone();
            if self.is_spent() || index >= choices.len() {
                break;
            }
            let before = length(&self.run(&choices, 0)?);
            choices[index].decision += 1;
            let run = self.run(&choices, 0)?;
            if run.symptom() == self.symptom && length(&run) < before {
                self.best.choices = run.schedule().choices;
            }
        }
        Ok(())
    }

    /// Dropping choices cannot find other ones.
    fn start_afresh(&mut self) -> Result<()> {
        let forced = self.best.choices.iter().filter(|it| it.is_forced).count() as u32;
        let Some(mut schedules) = forced.checked_sub(1).map(Bounded::new) else {
            return Ok(());
        };
        for _ in 0..FRESH_TRIES {
            let Some(node) = schedules.next().filter(|_| !self.is_spent()) else {
                break;
            };
            let run = self.run(&node.choices(), Plan::LIST_ALTERNATIVES)?;
            if run.symptom() == self.symptom {
                self.best.choices = run.schedule().choices;
                break;
            }
            run.process
                .inspect(|process| _ = schedules.expand(&node, process));
        }
        Ok(())
    }
}
