//! One decision: what is usual, what else is legal, and what the plan wants.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;

use super::player::Player;
use super::stage::{Local, STAGE, plan, recording, trace};
use super::{alarm, strategy};
use crate::layout::{CHOICES, Choice, How, Log, Plan, Strategy};

#[derive(Clone, Copy)]
pub struct Move {
    pub target: &'static Player,
    pub how: How,
}

/// How many of the plan's choices have come up.
static FOLLOWED: Local<Cell<u32>> = Local(Cell::new(0));
/// One bit for each stack that is among the trace's sites.
static SITES: Local<[Cell<u64>; 1 << 10]> = Local([const { Cell::new(0) }; _]);

/// Who runs after `decider`, given that some thread can.
///
/// It is usual for a thread to go on for as long as it can and does not give way, and then for the
/// one that has waited longest to take over.
pub fn next_to_run(decider: &'static Player) -> Option<Move> {
    let able = STAGE.players().filter(|it| it.can_run.get());
    let can_go_on = decider.is_alive() && decider.can_run.get();
    let keeps_turn = can_go_on && !decider.gives_way.get();
    let usual = match keeps_turn {
        true => decider,
        false => (able.clone()).min_by_key(|it| (it.is(decider), it.last_step.get()))?,
    };
    let runs = able.map(|target| Move::new(target, How::Run));
    let surprises = (STAGE.players().filter(|it| !it.can_run.get())).flat_map(surprises_for);
    let random = || {
        strategy::reconsider(decider);
        let is_allowed = |it: &Move| it.how == How::TimeOut || strategy::allows_spurious_wake_ups();
        let allowed = surprises.clone().filter(is_allowed);
        let surprise = strategy::wants_surprise().then(|| strategy::any_of(allowed));
        (surprise.flatten()).or_else(|| Some(Move::new(strategy::choose()?, How::Run)))
    };
    // Threads that give way could otherwise hand the turn to each other for ever, at no cost.
    let is_forced =
        |it: Move| it.how != How::Run || keeps_turn || can_go_on && it.target.gives_way.get();
    let legal = runs.chain(surprises.clone());
    let usual = Move::new(usual, How::Run);
    Some(decide(decider, usual, legal, random, is_forced))
}

/// Which of the threads that listen to `address` a notification wakes: usually the first to come.
pub fn next_to_wake(decider: &Player, address: u64) -> Option<&'static Player> {
    let legal = (STAGE.listeners(address)).map(|target| Move::new(target, How::Notify));
    let usual = (legal.clone()).min_by_key(|it| it.target.listens_since.get())?;
    let random = || strategy::any_of(legal.clone());
    Some(decide(decider, usual, legal.clone(), random, |_| false).target)
}

fn surprises_for(target: &'static Player) -> impl Iterator<Item = Move> + Clone {
    let is_spurious = target.awaited().is_some_and(|it| it.may_end_spuriously);
    let is_before_alarm = |deadline: &i64| alarm::moment().is_none_or(|it| *deadline < it);
    let timeout = target
        .deadline()
        .filter(is_before_alarm)
        .map(|_| How::TimeOut);
    let hows = timeout
        .into_iter()
        .chain(is_spurious.then_some(How::WakeSpuriously));
    hows.map(move |how| Move::new(target, how))
}

fn decide(
    decider: &Player,
    usual: Move,
    legal: impl Iterator<Item = Move> + Clone,
    random: impl FnOnce() -> Option<Move>,
    is_forced: impl Fn(Move) -> bool,
) -> Move {
    let (plan, trace) = (plan(), trace());
    decider.decisions.update(|it| it.wrapping_add(1));
    let planned = planned_for(decider);
    let mut others = legal.filter(|it| !it.is(usual));
    if others.clone().next().is_none() {
        return usual;
    }
    trace
        .decisions
        .store(trace.decisions.load(Relaxed) + 1, Relaxed);
    note_site(decider.next.get().stack);
    let chosen = match planned {
        Some(choice) => others.find(|it| it.is_named_by(choice)),
        None if strategy::current() != Strategy::Following => {
            let has_room = trace.choices.len.load(Relaxed) < CHOICES as u64;
            has_room.then(random).flatten().filter(|it| !it.is(usual))
        }
        None => {
            let is_past_plan = FOLLOWED.0.get() == plan.choice_count.load(Relaxed);
            if is_past_plan && plan.has(Plan::LIST_ALTERNATIVES) {
                others.for_each(|it| it.write(&trace.alternatives, decider, is_forced(it)));
            }
            None
        }
    };
    let chosen = chosen.inspect(|&it| it.write(&trace.choices, decider, is_forced(it)));
    chosen.unwrap_or(usual)
}

/// The plan has each thread's choices in order.
fn planned_for(decider: &Player) -> Option<&'static Choice> {
    let choices = plan()
        .choices
        .get(..plan().choice_count.load(Relaxed) as usize)?;
    loop {
        let choice = choices.get(decider.cursor.get() as usize)?;
        let decision = choice.decision.load(Relaxed);
        let is_its = choice.thread.load(Relaxed) == decider.number.get();
        if is_its && decision > decider.decisions.get() {
            return None;
        }
        decider.cursor.update(|it| it + 1);
        if is_its && decision == decider.decisions.get() {
            FOLLOWED.0.update(|it| it + 1);
            return Some(choice);
        }
    }
}

fn note_site(stack: u32) {
    let word = &SITES.0[(stack / u64::BITS) as usize % SITES.0.len()];
    let bit = 1 << (stack % u64::BITS);
    if word.replace(word.get() | bit) & bit == 0
        && let Some(key) = recording().stacks.key(stack)
    {
        trace().sites.push(key, |_| {});
    }
}

impl Move {
    fn new(target: &'static Player, how: How) -> Self {
        Self { target, how }
    }

    fn is(self, other: Self) -> bool {
        self.target.is(other.target) && self.how == other.how
    }

    fn is_named_by(self, choice: &Choice) -> bool {
        choice.target.load(Relaxed) == self.target.number.get()
            && How::read(&choice.how) == Some(self.how)
    }

    fn write(self, log: &Log<Choice, CHOICES>, decider: &Player, is_forced: bool) {
        log.push(1, |choice| {
            choice.thread.store(decider.number.get(), Relaxed);
            choice.decision.store(decider.decisions.get(), Relaxed);
            choice.target.store(self.target.number.get(), Relaxed);
            choice.how.store(self.how as u8, Relaxed);
            choice.is_forced.store(is_forced.into(), Relaxed);
        });
    }
}
