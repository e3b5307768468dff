//! Random decisions. Each strategy gives the threads priorities, and the highest that can runs.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;

use super::player::Player;
use super::stage::{Local, STAGE, plan, recording, steps};
use crate::layout::{Plan, Strategy};
use crate::observe::table::mix;

/// A thread that could have run for this many steps goes first. Each run picks one.
const PATIENCE: [u64; 4] = [300, 300, 3_000, 30_000];
/// How many early timeouts and spurious wake-ups to expect in a run. Each run picks one.
const SURPRISES: [u64; 4] = [0, 1, 2, 8];
/// The most priorities that `Ranking` should expect to drop.
const MOST_DROPS: u64 = 3;
/// `Holding` holds every thread that comes to its site, or only the n-th arrival up to this.
const LATEST_ARRIVAL: u64 = 4;

/// The questions that each run answers once.
#[derive(Clone, Copy)]
enum Trait {
    Patience,
    Surprises,
    Spurious,
    Drops,
    Arrival,
}

struct Dice {
    throws: Cell<u64>,
    /// Below all priorities so far, as they are never drawn negative.
    floor: Cell<i64>,
    arrivals: Cell<u64>,
}

static DICE: Local<Dice> = Local(Dice {
    throws: Cell::new(0),
    floor: Cell::new(0),
    arrivals: Cell::new(0),
});

pub fn current() -> Strategy {
    Strategy::read(&plan().strategy).unwrap_or(Strategy::Following)
}

fn random(plan: &Plan, index: u64) -> u64 {
    mix(mix(mix(plan.seed.load(Relaxed), 0), index), 0)
}

fn of_run(which: Trait) -> u64 {
    random(plan(), !(which as u64))
}

fn throw() -> u64 {
    random(plan(), DICE.0.throws.replace(DICE.0.throws.get() + 1))
}

/// True at about `count` decisions of a run.
fn happens(count: u64) -> bool {
    throw() % plan().expected_decisions.load(Relaxed).max(1 + 2 * count) < count
}

pub fn any_of<T>(mut items: impl Iterator<Item = T> + Clone) -> Option<T> {
    let count = items.clone().count();
    items.nth((throw() as usize).checked_rem(count)?)
}

pub fn draw_priority(player: &Player) {
    player.priority.set((throw() >> 2) as i64);
}

fn put_last(player: &Player) {
    DICE.0.floor.update(|it| it - 1);
    player.priority.set(DICE.0.floor.get());
}

/// Whether to end some wait early now.
pub fn wants_surprise() -> bool {
    happens(SURPRISES[of_run(Trait::Surprises) as usize % SURPRISES.len()])
}

/// A spurious wake-up can make up for a signal that an early timeout has caused to be lost.
pub fn allows_spurious_wake_ups() -> bool {
    of_run(Trait::Spurious).is_multiple_of(2)
}

/// For the thread that has come to a point.
pub fn reconsider(player: &Player) {
    let strategy = current();
    if strategy == Strategy::Ranking {
        if player.gives_way.get() || happens(1 + of_run(Trait::Drops) % MOST_DROPS) {
            put_last(player);
        }
    } else if player.gives_way.get() && throw().is_multiple_of(2)
        || strategy == Strategy::Holding && is_held(player)
    {
        put_last(player);
    } else {
        draw_priority(player);
    }
}

fn is_held(player: &Player) -> bool {
    if recording().stacks.key(player.next.get().stack) != Some(plan().site.load(Relaxed)) {
        return false;
    }
    DICE.0.arrivals.update(|it| it + 1);
    let arrival = of_run(Trait::Arrival) % (3 * LATEST_ARRIVAL) + 1;
    arrival > LATEST_ARRIVAL || arrival == DICE.0.arrivals.get()
}

/// Chooses among the threads that can run.
pub fn choose() -> Option<&'static Player> {
    let able = STAGE.players().filter(|it| it.can_run.get());
    let patience = PATIENCE[of_run(Trait::Patience) as usize % PATIENCE.len()];
    let neglected = able.clone().min_by_key(|it| it.last_step.get())?;
    if steps() - neglected.last_step.get() > patience {
        // Above all priorities so far.
        neglected.priority.set(i64::MAX / 2 + steps() as i64);
    }
    let chosen = able.clone().max_by_key(|it| it.priority.get())?;
    if current() != Strategy::Ranking {
        let rivals = able.filter(|it| it.next.get().races_with(chosen.next.get()));
        (rivals.filter(|it| it.priority.get() >= 0)).for_each(draw_priority);
    }
    Some(chosen)
}
