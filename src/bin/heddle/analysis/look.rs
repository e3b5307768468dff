//! Takes snapshots. Each is compared with the one before, to learn how long the waits have lasted.
//!
//! The kernel is asked first, and the recording and the objects are read afterwards. So whatever
//! they say was true at one moment of the threads that are later found to have slept on.

use std::cell::{LazyCell, OnceCell};
use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::snapshot::{Snapshot, Thread, UNWOUND, Wait};
use super::statics;
use crate::outside::{self, Futex, Guise, Image, Recogniser};
use crate::processes::{self, Glimpse, State, descriptors};
use crate::recording::{self, Actor, Claim, Keeper, Kind, Process};
use crate::symbols::Symbols;

/// A process that records its calls.
pub fn at_recorded(
    process: &Process,
    earlier: Option<&Snapshot>,
    symbols: &mut Symbols,
) -> Snapshot {
    let mut snapshot = blank(process.pid, process.program.clone());
    snapshot.is_visible =
        earlier.is_some_and(|it| it.is_visible) || process.confirmed_pid().is_some();
    snapshot.recording = Some(process.clone());
    let image = LazyCell::new(|| Image::open(process.pid).ok());
    snapshot.fill(earlier, || image.as_ref(), symbols);
    snapshot
}

/// Any process.
pub fn at_process(
    pid: u32,
    earlier: Option<&Snapshot>,
    symbols: &mut Symbols,
) -> io::Result<Snapshot> {
    let image = Image::open(pid)?;
    let mut snapshot = blank(pid, image.program());
    snapshot.fill(earlier, || Some(&image), symbols);
    if snapshot.threads.is_empty() {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(snapshot)
}

fn blank(pid: u32, program: PathBuf) -> Snapshot {
    Snapshot {
        pid,
        program,
        recording: None,
        threads: Vec::new(),
        is_visible: true,
        objects: HashMap::new(),
        unreadable: Vec::new(),
        shared: OnceCell::new(),
        taken: Instant::now(),
    }
}

impl Snapshot {
    /// `image` is called only if the process's memory is needed.
    fn fill<'a>(
        &mut self,
        earlier: Option<&Self>,
        image: impl Fn() -> Option<&'a Image>,
        symbols: &mut Symbols,
    ) {
        let before = |id| earlier?.thread(id);
        self.unreadable = earlier.map(|it| it.unreadable.clone()).unwrap_or_default();
        let mut threads = BTreeMap::new();
        if self.is_visible {
            for glimpse in processes::glimpses(self.pid, |id| before(id)?.glimpse.as_ref()) {
                let before = before(glimpse.id);
                let thread = self.locate(glimpse, before, &image, symbols);
                threads.insert(thread.id, thread);
            }
        }
        if let Some(process) = &self.recording {
            add_recorded(process, &mut threads, self.is_visible);
        }
        self.threads = threads.into_values().collect();
        self.recognise(&image, symbols);
        statics::find_initialisers(self, symbols);
        let Some(earlier) = earlier else { return };
        for thread in &mut self.threads {
            if let Some(before) = earlier.thread(thread.id) {
                thread.continue_from(before, self.taken - earlier.taken);
            }
        }
    }

    /// Finds the thread's stack, unless it has not run since `before`.
    fn locate<'a>(
        &mut self,
        mut glimpse: Glimpse,
        before: Option<&Thread>,
        image: impl Fn() -> Option<&'a Image>,
        symbols: &mut Symbols,
    ) -> Thread {
        let mut thread = Thread {
            id: glimpse.id,
            ..Thread::default()
        };
        let has_stayed = |it: &&Thread| it.glimpse.as_ref().is_some_and(|it| glimpse.continues(it));
        if let Some(before) = before.filter(has_stayed) {
            (thread.returns, thread.file) = (before.returns.clone(), before.file.clone());
        } else if let Some(halt) = glimpse.halt
            && let Some(image) = image()
        {
            image.forget_memory();
            let returns = outside::unwind(image, halt, symbols);
            // A stack that was read while its thread ran is no stack.
            if glimpse.is_still_there(self.pid) {
                thread.returns = returns.into();
            } else {
                (glimpse.state, glimpse.halt) = (State::Running, None);
            }
            let descriptor = halt.call.and_then(|call| call.descriptor());
            thread.file = descriptor.and_then(|it| descriptors::target(thread.id, it));
            let last = thread
                .returns
                .last()
                .and_then(|it| image.unreadable_module(it, symbols));
            if let Some(module) = last.filter(|it| !self.unreadable.iter().any(|known| known == it))
            {
                self.unreadable.push(module.to_owned());
            }
        }
        thread.glimpse = Some(glimpse);
        thread
    }

    /// Adds the waits that were not recorded, how many have arrived at each barrier, and whom a
    /// thread joins if that one has never called the library.
    fn recognise<'a>(&mut self, image: impl Fn() -> Option<&'a Image>, symbols: &mut Symbols) {
        let is_incomplete =
            |it: Wait| matches!((it.kind(), it.owner), (Kind::Barrier | Kind::Thread, None));
        let is_wanted = |it: &&mut Thread| it.wait.is_none_or(is_incomplete);
        let mut ids = Some(
            self.threads
                .iter()
                .map(|it| (it.inner_id(), it.id))
                .collect(),
        );
        let mut recogniser = None;
        for thread in self.threads.iter_mut().filter(is_wanted) {
            let Some(halt) = thread.glimpse.as_ref().and_then(|it| it.halt) else {
                continue;
            };
            let Some(futex) = halt.call.and_then(Futex::of) else {
                continue;
            };
            let Some(image) = image() else { return };
            let recogniser = recogniser
                .get_or_insert_with(|| Recogniser::new(image, ids.take().unwrap_or_default()));
            let seen = recogniser.wait(futex, halt.stack_pointer, &thread.returns, symbols);
            if let Some(recorded) = &mut thread.wait {
                recorded.arrivals = seen.arrivals;
                let is_join =
                    |_: &u32| recorded.kind() == Kind::Thread && seen.manner.kind() == Kind::Thread;
                recorded.owner = seen.owner.filter(is_join).map(|id| Actor::new(id, 0));
                continue;
            }
            let object = || (seen.guise, image.place(seen.address, symbols));
            self.objects.entry(seen.address).or_insert_with(object);
            thread.wait = Some(Wait {
                claim: Claim {
                    address: seen.address,
                    life: 0,
                    stack: UNWOUND | thread.id,
                    manner: seen.manner,
                },
                guise: seen.guise,
                owner: seen.owner.map(|id| Actor::new(id, 0)),
                is_proven_lock: false,
                arrivals: seen.arrivals,
            });
        }
    }
}

/// If the kernel has listed the threads, no other is added: it may have vanished without a word.
fn add_recorded(process: &Process, threads: &mut BTreeMap<u32, Thread>, are_listed: bool) {
    let mut recorded = process.threads();
    let awaits_token =
        |it: &recording::Thread| it.wait.is_some_and(|it| it.kind() == Kind::Semaphore);
    let mut keepers = HashMap::new();
    if recorded.iter().any(awaits_token) {
        // A keeper counts only if it was read between two equal readings of the threads.
        keepers = process.keepers();
        recorded = process.threads();
    }
    let handles = HashMap::from_iter(recorded.iter().map(|it| (it.handle, it.id)));
    for recorded in recorded {
        let id = recorded.id;
        if !are_listed {
            threads.entry(id).or_default().id = id;
        }
        let Some(thread) = threads.get_mut(&id) else {
            continue;
        };
        // A thread in another call is in a signal handler, or has left its wait by `longjmp`.
        let may_wait = thread.glimpse.as_ref().is_none_or(Glimpse::may_be_in_futex);
        let claim = recorded
            .wait
            .filter(|it| may_wait || it.kind() == Kind::Spin);
        thread.wait = claim.map(|claim| recorded_wait(id, claim, &handles, &keepers));
        thread.recorded = Some(recorded);
    }
}

fn recorded_wait(
    waiter: u32,
    claim: Claim,
    handles: &HashMap<u64, u32>,
    keepers: &HashMap<u64, Keeper>,
) -> Wait {
    // To take a fresh semaphore twice is a way to wait for a post.
    let is_telling = |it: &&Keeper| it.is_proven || it.actor.thread() != waiter;
    let keeper = keepers.get(&claim.address).filter(is_telling);
    Wait {
        claim,
        guise: Guise::Posix,
        owner: match claim.kind() {
            Kind::Thread => handles.get(&claim.address).map(|&id| Actor::new(id, 0)),
            Kind::Semaphore => keeper.map(|it| it.actor),
            _ => None,
        },
        is_proven_lock: keeper.is_some_and(|it| it.is_proven),
        arrivals: None,
    }
}

impl Thread {
    fn continue_from(&mut self, before: &Self, elapsed: Duration) {
        let (is_same, is_unbroken) = match (&self.glimpse, &before.glimpse) {
            _ if self.recorded != before.recorded => (false, false),
            _ if self.wait.is_some_and(|it| it.is_recorded()) => (true, true),
            (Some(now), Some(then)) => (
                now.halt.is_some() && now.halt == then.halt,
                now.continues(then),
            ),
            _ => (false, false),
        };
        if is_same {
            self.waited = before.waited + elapsed;
        }
        if is_unbroken {
            self.unbroken = before.unbroken + elapsed;
        }
    }
}
