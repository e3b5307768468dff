use std::cell::Cell;

use crate::platform::kernel;
use crate::scenario::{Data, Freeable, Scenario};
use crate::sync::barrier::tickets::{Arrival, Tickets};
use crate::sys::futex::Scope;

struct Meeting {
    barrier: Freeable<Tickets>,
    work: [Data; 3],
    serial_threads: Cell<u32>,
}

impl Meeting {
    fn of(count: u32) -> Self {
        Self {
            barrier: Freeable::new(Tickets::new(count, Scope::Private).unwrap()),
            work: Default::default(),
            serial_threads: Cell::new(0),
        }
    }

    fn meet(&self) -> Arrival {
        let arrival = self.barrier.wait().unwrap();
        self.serial_threads
            .update(|count| count + u32::from(arrival == Arrival::Last));
        arrival
    }

    /// Does a share of the work, meets the others, and adds up everyone's.
    fn share(&self) -> (Arrival, u32) {
        self.work[kernel::this_thread().index].increment();
        (self.meet(), self.work.iter().map(Data::get).sum())
    }
}

#[test]
fn nobody_leaves_early() {
    let member = |meeting: &Meeting| assert_eq!(meeting.share().1, 3);
    Scenario::new(|| Meeting::of(3))
        .thread(member)
        .thread(member)
        .thread(member)
        .check(|meeting| assert_eq!(meeting.serial_threads.get(), 1));
}

#[test]
fn rounds_stay_apart_despite_spurious_wake_ups() {
    let member = |meeting: &Meeting| {
        assert_eq!(meeting.share().1, 2);
        meeting.meet();
        meeting.work[kernel::this_thread().index].increment();
    };
    Scenario::new(|| Meeting::of(2))
        .thread(member)
        .thread(member)
        .thread(|_| kernel::wake_spuriously())
        .check(|meeting| assert_eq!(meeting.serial_threads.get(), 2));
}

#[test]
fn more_threads_than_the_count() {
    let member = |meeting: &Meeting| _ = meeting.meet();
    let scenario = Scenario::new(|| Meeting::of(2));
    let scenario = scenario
        .thread(member)
        .thread(member)
        .thread(member)
        .thread(member);
    scenario
        .preemptions(1)
        .check(|meeting| assert_eq!(meeting.serial_threads.get(), 2));
}

#[test]
fn freed_by_any_member() {
    Scenario::new(|| Meeting::of(2))
        .thread(|meeting| _ = meeting.meet())
        .thread(|meeting| {
            meeting.meet();
            meeting.barrier.destroy().unwrap();
            meeting.barrier.free();
        })
        .preemptions(4)
        .check(|meeting| assert_eq!(meeting.serial_threads.get(), 1));
}
