use super::sync::rwlock::native::Native;
use super::sync::rwlock::private::Private;
use super::sync::rwlock::role::PREFER_WRITER_NONRECURSIVE;
use super::sync::rwlock::role::Role::{self, Reader, Writer};
use super::sync::rwlock::slots;
use super::sync::tuning::READS_FOR_BIAS;
use crate::platform::kernel::{self, Naps, Thread};
use crate::scenario::{CANCELLABLE, Data, FOREVER, Freeable, Scenario, timed};
use crate::sync::wait::Terms;
use crate::sys::errno::Result;
use crate::sys::thread;

enum Lock {
    Private(Private),
    Native(Native),
}

struct Table {
    /// Boxed, because a slot holds the lock's address.
    lock: Box<Freeable<Lock>>,
    data: Data,
    /// Whether readers come with a row of slots, as they do after their first biased lock.
    has_rows: bool,
}

fn private(kind: u32) -> Private {
    let lock = Private::default();
    lock.init(kind);
    lock
}

impl Table {
    fn with(lock: Lock) -> Self {
        Self {
            lock: Box::new(Freeable::new(lock)),
            data: Data::default(),
            has_rows: false,
        }
    }

    fn plain() -> Self {
        Self::with(Lock::Private(private(0)))
    }

    fn preferring_writers() -> Self {
        Self::with(Lock::Private(private(PREFER_WRITER_NONRECURSIVE)))
    }

    /// A lock whose readers use slots.
    fn biased() -> Self {
        let mut table = Self::plain();
        (0..=READS_FOR_BIAS).for_each(|_| table.read());
        assert!(thread::reader_row().is_some());
        table.has_rows = true;
        table
    }

    /// A biased lock with one reader in a slot, which some other thread is to release.
    fn biased_and_read_locked() -> Self {
        let table = Self::biased();
        table.lock(Reader, Some(FOREVER)).unwrap();
        table
    }

    fn lock(&self, role: Role, terms: Option<Terms>) -> Result {
        if self.has_rows && role == Reader {
            slots::join();
        }
        match &**self.lock {
            Lock::Private(lock) if role == Reader && lock.read_at_once() => Ok(()),
            Lock::Private(lock) if role == Writer && lock.write_at_once() => Ok(()),
            Lock::Private(lock) if terms.is_some() => lock.lock_contended(role, terms),
            Lock::Private(lock) => kernel::without_sleeping(|| lock.lock_contended(role, None)),
            Lock::Native(lock) => lock.lock(role, terms),
        }
    }

    fn unlock(&self) {
        kernel::without_sleeping(|| match &**self.lock {
            Lock::Private(lock) => lock.unlock().unwrap(),
            Lock::Native(lock) => lock.unlock().unwrap(),
        });
    }

    fn visit(&self, role: Role, terms: Option<Terms>) {
        if self.lock(role, terms).is_ok() {
            match role {
                Reader => self.data.get(),
                Writer => self.data.increment(),
            };
            self.unlock();
        }
    }

    fn read(&self) {
        self.visit(Reader, Some(FOREVER));
    }

    fn write(&self) {
        self.visit(Writer, Some(FOREVER));
    }

    fn read_twice_over(&self) {
        self.lock(Reader, Some(FOREVER)).unwrap();
        self.read();
        self.unlock();
    }

    fn is_free_after(&self, writes: u32) {
        self.lock(Writer, None).unwrap();
        assert!(self.data.get() >= writes);
    }
}

const KINDS: [fn() -> Table; 4] = [
    Table::plain,
    Table::preferring_writers,
    || Table::with(Lock::Native(Native::new(0))),
    || Table::with(Lock::Native(Native::new(PREFER_WRITER_NONRECURSIVE))),
];

fn two_readers_and_a_writer(make: fn() -> Table) -> Scenario<Table> {
    Scenario::new(make)
        .thread(Table::read)
        .thread(Table::write)
        .thread(Table::read)
}

fn two_writers_and_a_reader(make: fn() -> Table) -> Scenario<Table> {
    Scenario::new(make)
        .thread(Table::write)
        .thread(Table::read)
        .thread(Table::write)
}

/// Two threads are few enough to explore with stale loads; three are not.
#[test]
fn each_pair() {
    for make in KINDS.into_iter().chain([Table::biased as fn() -> Table]) {
        for other in [Table::read, Table::write] {
            let scenario = Scenario::new(make).thread(Table::write).thread(other);
            scenario.check(|table| table.is_free_after(1));
        }
    }
}

#[test]
fn two_readers_one_writer() {
    for make in KINDS {
        two_readers_and_a_writer(make)
            .fresh_loads()
            .check(|table| table.is_free_after(1));
    }
}

#[test]
fn two_writers_one_reader() {
    for make in KINDS {
        two_writers_and_a_reader(make)
            .fresh_loads()
            .check(|table| table.is_free_after(2));
    }
}

#[test]
fn starving_waiters() {
    Scenario::new(Table::plain)
        .thread(|table| (0..3).for_each(|_| table.write()))
        .thread(|table| {
            table.read();
            table.write();
        })
        .slow()
        .naps(Naps::Alone)
        .preemptions(3)
        .fresh_loads()
        .check(|table| table.is_free_after(4));
}

#[test]
fn real_time_waiters() {
    Scenario::new(Table::plain)
        .special_thread(|thread| thread.priority.set(2), Table::write)
        .special_thread(|thread| thread.priority.set(1), Table::read)
        .thread(Table::read)
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

#[test]
fn a_writer_that_times_out_lets_readers_in() {
    for make in KINDS {
        Scenario::new(make)
            .thread(|table| {
                table.lock(Reader, Some(FOREVER)).unwrap();
                kernel::pass_deadline();
                table.unlock();
            })
            .thread(|table| table.visit(Writer, Some(timed())))
            .thread(Table::read)
            .fresh_loads()
            .check(|table| table.is_free_after(0));
    }
}

#[test]
fn a_cancelled_reader_passes_its_turn_on() {
    Scenario::new(Table::plain)
        .thread(|table| {
            table.lock(Writer, Some(FOREVER)).unwrap();
            kernel::cancel();
            table.unlock();
        })
        .thread(|table| table.visit(Reader, Some(CANCELLABLE)))
        .thread(Table::write)
        // The writer leaves the lock to the reader, which is not coming.
        .naps(Naps::Alone)
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

#[test]
fn a_cancelled_writer_passes_its_turn_on() {
    for make in [Table::plain, Table::preferring_writers] {
        for third in [Table::read, Table::write] {
            Scenario::new(make)
                .thread(|table| {
                    table.write();
                    kernel::cancel();
                })
                .thread(|table| table.visit(Writer, Some(CANCELLABLE)))
                .thread(third)
                .fresh_loads()
                .check(|table| table.is_free_after(1));
        }
    }
}

/// The courteous writer marks the free lock, which then looks held to one that is about to sleep.
#[test]
fn a_writer_is_cancelled_in_a_courtesy() {
    Scenario::new(Table::plain)
        .thread(|table| {
            table.lock(Writer, Some(FOREVER)).unwrap();
            kernel::cancel();
            table.unlock();
            table.visit(Writer, Some(CANCELLABLE));
        })
        .thread(|table| table.visit(Reader, Some(CANCELLABLE)))
        .thread(Table::write)
        .naps(Naps::Alone)
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

#[test]
fn three_writers() {
    for make in [Table::plain, Table::preferring_writers] {
        Scenario::new(make)
            .thread(Table::write)
            .thread(Table::write)
            .thread(|table| {
                table.write();
                table.read();
            })
            .fresh_loads()
            .check(|table| table.is_free_after(3));
    }
}

/// The reader is kept out only by the higher writer. The lock stays read-locked until it is in.
#[test]
fn a_real_time_reader_follows_the_writers_rank_down() {
    Scenario::new(Table::biased_and_read_locked)
        .special_thread(
            |thread| thread.priority.set(3),
            |table| table.visit(Writer, Some(timed())),
        )
        .special_thread(
            |thread| thread.priority.set(2),
            |table| {
                kernel::pass_deadline();
                table.read();
                table.unlock();
            },
        )
        .special_thread(|thread| thread.priority.set(1), Table::write)
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

/// The bias comes back while a revoker, or a reader on its way into a slot, is held up.
#[test]
fn biased_again() {
    for other in [Table::read, Table::write, |table: &Table| {
        table.visit(Writer, None)
    }] {
        Scenario::new(Table::biased)
            .thread(|table| {
                table.write();
                (0..READS_FOR_BIAS.min(2) + 2).for_each(|_| table.read());
            })
            .thread(other)
            .fresh_loads()
            .preemptions(3)
            .check(|table| table.is_free_after(1));
    }
}

#[test]
fn spurious_wake_ups() {
    Scenario::new(Table::plain)
        .thread(Table::read)
        .thread(Table::write)
        .thread(|_| kernel::wake_spuriously())
        .check(|table| table.is_free_after(1));
}

#[test]
fn nested_reads_pass_a_waiting_writer() {
    for make in [Table::plain, Table::biased, KINDS[2]] {
        Scenario::new(make)
            .thread(Table::read_twice_over)
            .thread(Table::write)
            .preemptions(3)
            .check(|table| table.is_free_after(1));
    }
}

/// The reader does not know that it is needed to release the lock that the writer waits for.
#[test]
fn a_writer_holds_readers_back_only_for_a_while() {
    Scenario::new(Table::biased_and_read_locked)
        .thread(|table| {
            table.read();
            table.unlock();
        })
        .thread(Table::write)
        .slow()
        .naps(Naps::Always)
        .check(|table| table.is_free_after(1));
}

#[test]
fn revoking_slots() {
    two_readers_and_a_writer(Table::biased)
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

#[test]
fn revoking_a_slot_that_two_threads_share() {
    let same_row: fn(&mut Thread) = |thread| thread.reader_row.set(Some(slots::row(0)));
    Scenario::new(Table::biased)
        .special_thread(same_row, Table::read)
        .special_thread(same_row, Table::read)
        .thread(Table::write)
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

#[test]
fn releasing_another_threads_slot() {
    Scenario::new(Table::biased_and_read_locked)
        .thread(|table| {
            assert_eq!(table.data.get(), 0);
            table.unlock();
        })
        .thread(Table::write)
        .thread(|table| table.visit(Reader, None))
        .fresh_loads()
        .check(|table| table.is_free_after(1));
}

#[test]
fn no_access_after_release() {
    fn write_then_free(table: &Table) {
        table.lock(Writer, Some(FOREVER)).unwrap();
        let last = table.data.increment() == 2;
        table.unlock();
        if last {
            table.lock.free();
        }
    }
    for make in KINDS {
        let scenario = Scenario::new(make)
            .thread(write_then_free)
            .thread(write_then_free);
        scenario
            .preemptions(3)
            .check(|table| assert_eq!(table.data.get(), 2));
    }
    Scenario::new(Table::biased_and_read_locked)
        .thread(|table| {
            table.data.increment();
            table.unlock();
        })
        .thread(write_then_free)
        .preemptions(3)
        .check(|table| assert_eq!(table.data.get(), 2));
}
