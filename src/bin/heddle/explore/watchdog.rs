//! Notices a thread that keeps the turn without coming to a point.

use std::time::{Duration, Instant};

use nix::time::clock_getcpuclockid;
use nix::unistd::Pid;
use syscalls::Sysno;

use super::futex;
use super::plan::PlanFile;
use crate::layout::Trace;
use crate::processes::{Call, Glimpse, State, glimpses};
use crate::recording::Process;

/// The command itself may be what a thread waits for, when it reads standard input.
const INPUT_PATIENCE: Duration = Duration::from_millis(100);
/// A process that uses less than this share of a CPU is polling for the world outside.
const BUSY_SHARE: u32 = 10;

#[derive(Default)]
pub struct Watchdog {
    stay: Option<Stay>,
}

/// A time for which the turn has not changed.
struct Stay {
    turn: u64,
    since: Instant,
    cpu_time: Duration,
}

impl Watchdog {
    /// If the thread that has the turn is asleep in the kernel, lets another take it.
    pub fn look(&mut self, process: &Process, plan: &PlanFile) {
        let turn = process.turn();
        let Some(stay) = self.stay.as_ref().filter(|it| it.turn == turn) else {
            let (since, cpu_time) = (Instant::now(), cpu_time(process));
            self.stay = Some(Stay {
                turn,
                since,
                cpu_time,
            });
            return;
        };
        if turn & Trace::SCHEDULING == 0
            && let Some(gate) = process.parked_gate()
            && let Some(holder) = Glimpse::of(process.pid, Trace::holder(turn))
            && is_held_up(&holder, stay.since.elapsed())
        {
            plan.set_forfeit(Some(turn));
            futex::wake(gate);
        }
    }

    /// For how long the process has computed without a point.
    pub fn busy_time(&self, process: &Process) -> Duration {
        let is_current = |it: &&Stay| it.turn == process.turn();
        let busy = |stay: &Stay| {
            let time = cpu_time(process).saturating_sub(stay.cpu_time);
            (time * BUSY_SHARE > stay.since.elapsed()).then_some(time)
        };
        (self.stay.as_ref().filter(is_current).and_then(busy)).unwrap_or_default()
    }
}

/// The thread that has the turn, unless that is waiting in the scheduler for another to come to rest.
pub fn busy_thread(process: &Process) -> Option<u32> {
    let (turn, holder) = (process.turn(), Trace::holder(process.turn()));
    if turn & Trace::SCHEDULING == 0 {
        return Some(holder);
    }
    let mut threads = glimpses(process.pid, |_| None);
    Some(
        threads
            .find(|it| it.state == State::Running && it.id != holder)?
            .id,
    )
}

/// Neither a slow disk nor a slow terminal may change a schedule.
fn is_held_up(thread: &Glimpse, waited: Duration) -> bool {
    let writes = |call: Call| call.is(Sysno::write) || call.is(Sysno::writev);
    let call = thread.call();
    thread.state == State::Asleep
        && match call.and_then(|it| it.descriptor()) {
            Some(0) => waited > INPUT_PATIENCE,
            Some(1 | 2) => !call.is_some_and(writes),
            _ => true,
        }
}

fn cpu_time(process: &Process) -> Duration {
    let clock = clock_getcpuclockid(Pid::from_raw(process.pid.cast_signed()));
    clock
        .and_then(|it| it.now())
        .map_or(Duration::ZERO, Duration::from)
}
