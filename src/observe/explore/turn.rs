//! The turn, and how threads wait for it.
//!
//! A parked thread has its signals blocked, so that a handler runs only in its thread's turn.
//! Release and Acquire, on the gates and on `Trace::turn`, order each holder after the last.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::kernel::{change_mask, signal_bit};
use super::player::Player;
use super::stage::{plan, trace};
use crate::layout::{THREADS, Trace};
use crate::sys::futex::{Futex, Scope};

const OPEN: u32 = 0;
const ONE_LEAVING: u64 = 1 << u32::BITS;
/// With this signal glibc has every thread change its user, and waits until they all have.
const SET_ID: i32 = 33;

pub enum Entry {
    Entered,
    /// The caller is a signal handler, which has interrupted the scheduler.
    Nested,
    /// The thread has lost the turn.
    Late,
}

pub enum Resumption {
    Given,
    /// The caller has taken the turn from the thread with this id, and must decide who gets it.
    Seized(u32),
}

/// Takes the turn out of the reach of `Resumption::Seized`, until [`leave`].
pub fn enter(me: &Player) -> Entry {
    let turn = &trace().turn;
    let mine = turn.load(Relaxed);
    if Trace::holder(mine) != me.id.get() {
        Entry::Late
    } else if mine & Trace::SCHEDULING != 0 {
        Entry::Nested
    } else {
        let entered = turn.compare_exchange(mine, mine | Trace::SCHEDULING, Acquire, Relaxed);
        entered.map_or(Entry::Late, |_| Entry::Entered)
    }
}

/// Signal handlers and asynchronous cancellation may run here.
pub fn leave(me: &Player) {
    let (turn, mask) = (&trace().turn, me.mask.take());
    let left = turn.load(Relaxed).wrapping_add(ONE_LEAVING) & !Trace::SCHEDULING;
    turn.store(left, Release);
    if let Some(mask) = mask {
        change_mask(libc::SIG_SETMASK, mask);
    }
}

pub fn block_signals(me: &Player) {
    if me.mask.get().is_none() {
        (me.mask).set(Some(change_mask(libc::SIG_BLOCK, !signal_bit(SET_ID))));
    }
}

fn gate(player: &Player) -> &'static AtomicU32 {
    &trace().gates[player.index.get() % THREADS]
}

/// It is shared, because the command wakes it too.
fn futex(player: &Player) -> Futex {
    Futex::new(gate(player), Scope::Shared)
}

/// Call this before anything that could lead to the caller being given the turn.
pub fn prepare_to_park(me: &Player) {
    block_signals(me);
    gate(me).store(Trace::PARKED, Relaxed);
}

pub fn park(me: &Player) -> Resumption {
    while gate(me).load(Acquire) == Trace::PARKED {
        let _ = futex(me).wait(Trace::PARKED, None, false);
        let (turn, forfeit) = (&trace().turn, plan().forfeit.load(Relaxed));
        let seized = turn.compare_exchange(forfeit, held_by(me, forfeit), Acquire, Relaxed);
        if seized.is_ok() {
            gate(me).store(OPEN, Relaxed);
            return Resumption::Seized(Trace::holder(forfeit));
        }
    }
    Resumption::Given
}

pub fn give(player: &Player) {
    let turn = &trace().turn;
    turn.store(held_by(player, turn.load(Relaxed)), Relaxed);
    unpark(player);
}

pub fn unpark(player: &Player) {
    gate(player).store(OPEN, Release);
    futex(player).wake_all();
}

fn held_by(player: &Player, turn: u64) -> u64 {
    turn & !(ONE_LEAVING - 1) | Trace::SCHEDULING | u64::from(player.id.get())
}
