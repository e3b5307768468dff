//! Says what a step is.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use syscalls::Sysno;

use crate::layout::{Action, Kind, Phase};
use crate::processes::signal_name;
use crate::recording::{Event, Process};
use crate::report::counted;
use crate::supervise::Ending;
use crate::symbols::{Frame, Object, Symbols};

/// A value that is further from zero than this is probably an address.
const LARGEST_NUMBER: u64 = 1 << 32;

pub fn thread_name(number: u32) -> String {
    match number {
        0 => "main thread".to_owned(),
        _ => format!("thread {number}"),
    }
}

pub struct Teller<'a> {
    process: &'a Process,
    symbols: &'a mut Symbols,
    pub ending: Option<Ending>,
    /// For each `pthread_t`, the step from which it meant which thread.
    handles: HashMap<u64, Vec<(u32, u32)>>,
    routines: HashMap<u32, u64>,
    /// The site of each thread's first step that has one.
    first_stacks: HashMap<u32, u32>,
    sites: HashMap<u32, Option<Frame>>,
    shared: HashSet<u64>,
}

impl<'a> Teller<'a> {
    pub fn new(process: &'a Process, events: &[Event], symbols: &'a mut Symbols) -> Self {
        let mut teller = Self {
            process,
            symbols,
            ending: None,
            handles: HashMap::new(),
            routines: HashMap::new(),
            first_stacks: HashMap::new(),
            sites: HashMap::new(),
            shared: shared_memory(events),
        };
        let creations = events.iter().filter(|it| it.action == Action::Create);
        let births = HashMap::<_, _>::from_iter(
            creations.filter_map(|it| Some((it.value? as u32, it.serial))),
        );
        for event in events {
            if event.action == Action::Start {
                let birth = births.get(&event.thread).copied().unwrap_or(0);
                teller
                    .handles
                    .entry(event.address)
                    .or_default()
                    .push((birth, event.thread));
            }
            match (event.action, event.value) {
                (Action::Create, Some(number)) => {
                    _ = teller.routines.insert(number as u32, event.address)
                }
                _ if event.stack != 0 => {
                    _ = teller
                        .first_stacks
                        .entry(event.thread)
                        .or_insert(event.stack)
                }
                _ => {}
            }
        }
        teller
    }

    /// Whether it is an access that no other thread could notice, in this run.
    pub fn is_private(&self, event: &Event) -> bool {
        event.action.is_access() && !self.shared.contains(&event.address)
    }

    /// The program's own line.
    pub fn site(&mut self, event: &Event) -> Option<Frame> {
        let find = || {
            let stack = self.symbols.stack(self.process, event.stack);
            stack.site().filter(|it| !it.is_system()).cloned()
        };
        self.sites.entry(event.stack).or_insert_with(find).clone()
    }

    /// The routine that a thread was given or, if that is a library's, the first of the program's.
    pub fn function_of(&mut self, thread: u32) -> Option<String> {
        let place = self.process.place(self.routines.get(&thread)? + 1, 0);
        let routine = self.symbols.calls(&[crate::recording::Return::To(place)]);
        let stack = match routine.0.last() {
            Some(frame) if !frame.is_system() => return frame.function.clone(),
            _ => self
                .symbols
                .stack(self.process, *self.first_stacks.get(&thread)?),
        };
        stack.0.iter().rfind(|it| !it.is_system())?.function.clone()
    }

    pub fn object(&mut self, event: &Event) -> Option<Object> {
        let (address, kind) = (event.object()?, event.kind());
        let place = self.process.place(address, event.stack);
        let object = self
            .symbols
            .object_at(&place, kind.unwrap_or(Kind::Mutex), address);
        Some(match kind {
            Some(_) => object,
            None if event.action.is_access() => Object {
                kind: "memory",
                ..object
            },
            None => Object {
                kind: "futex",
                ..object
            },
        })
    }

    /// The rest of a sentence that begins with the thread.
    pub fn message(&mut self, event: &Event) -> String {
        let object = self.object(event);
        let is_nameless = object.as_ref().is_some_and(|it| it.name.is_none());
        let it = match object {
            Some(Object {
                name: Some(name), ..
            }) => name,
            Some(object) => object.to_string(),
            None => self.target(event),
        };
        let deed = || self.deed(event, &it);
        match (event.phase, event.action) {
            (Phase::Preempted, Action::Continue) => "is preempted after this".to_owned(),
            (Phase::GaveWay, Action::Continue) => "has had a long turn".to_owned(),
            (Phase::Preempted, _) if self.is_private(event) && is_nameless => {
                "is preempted here".to_owned()
            }
            (Phase::Preempted, _) => format!("is preempted before it {}", intent(event, &it)),
            (Phase::GaveWay, _) => "goes round a loop, and gives way".to_owned(),
            (Phase::Blocked, _) => wait(event, &it),
            (Phase::Failed, _) => failure(event, &it),
            (Phase::TimedOut, Action::Sleep) => "wakes".to_owned(),
            (Phase::TimedOut, _) => format!("times out on {it}"),
            (Phase::WokenSpuriously, _) => format!("wakes spuriously on {it}"),
            (Phase::Interrupted, _) => "is interrupted by a signal".to_owned(),
            (Phase::Cancelled, Action::End) => "ends, cancelled".to_owned(),
            (Phase::Cancelled, _) => "is cancelled".to_owned(),
            (Phase::Done, _) => deed(),
        }
    }

    /// What a step is about, if not an object.
    fn target(&self, event: &Event) -> String {
        match event.action {
            Action::Call => match Sysno::new(event.address as usize) {
                Some(call) => format!("{}()", call.name()),
                None => format!("system call {}", event.address),
            },
            _ => {
                let meanings = self.handles.get(&event.address).into_iter().flatten();
                let meaning = meanings.rev().find(|(since, _)| *since <= event.serial);
                meaning.map_or("a thread".to_owned(), |&(_, number)| thread_name(number))
            }
        }
    }

    fn deed(&self, event: &Event, it: &str) -> String {
        let thread = |number: u64| thread_name(number as u32);
        let threads = |count| match count {
            0 => "nobody".to_owned(),
            _ => counted(count, "thread", "threads"),
        };
        match (event.action, event.kind(), event.value) {
            (Action::Create, _, Some(number)) => format!("creates {}", thread(number)),
            (Action::Kill, _, Some(signal)) => {
                format!("sends {} to {it}", signal_name(signal as i32))
            }
            (Action::Wait, Some(Kind::Cond), _) | (Action::FutexWait, ..) => {
                format!("wakes on {it}")
            }
            (Action::Wait, Some(Kind::Barrier), None) => format!("passes {it}"),
            (Action::Wait, Some(Kind::Barrier), _) => format!("is the last at {it}"),
            (Action::Wait, _, Some(left)) => format!("takes {it}, leaving {left}"),
            (Action::Post, _, Some(tokens)) => format!("posts {it}, making {tokens}"),
            (Action::Signal, _, Some(number)) => format!("signals {it}, waking {}", thread(number)),
            (Action::Signal, _, None) => format!("signals {it}, waking nobody"),
            (Action::Broadcast, _, Some(count)) => {
                format!("broadcasts {it}, waking {}", threads(count))
            }
            (Action::FutexWake, _, Some(count)) => format!("wakes {} on {it}", threads(count)),
            (Action::Crash, _, Some(signal)) => {
                format!("crashes with {}", signal_name(signal as i32))
            }
            (Action::Exit, ..) => match self.ending {
                Some(Ending::Status(status)) => format!("exits with status {status}"),
                _ => intent(event, it),
            },
            (Action::AtomicUpdate, _, Some(value)) => format!("updates {it} to {}", number(value)),
            (action, _, Some(value)) if action.is_access() || action == Action::Count => {
                format!("{} = {}", intent(event, it), number(value))
            }
            _ => intent(event, it),
        }
    }
}

/// What more than one thread touches, and some thread changes.
fn shared_memory(events: &[Event]) -> HashSet<u64> {
    let mut uses = HashMap::<u64, (u32, bool, bool)>::new();
    for (event, object) in events.iter().filter_map(|it| Some((it, it.object()?))) {
        let (first, is_shared, is_changed) =
            uses.entry(object).or_insert((event.thread, false, false));
        *is_shared |= event.thread != *first;
        *is_changed |= !event.action.only_reads();
    }
    uses.retain(|_, &mut (_, is_shared, is_changed)| is_shared && is_changed);
    uses.into_keys().collect()
}

fn intent(event: &Event, it: &str) -> String {
    let verb = match (event.action, event.kind()) {
        (Action::Start, _) => return "starts".to_owned(),
        (Action::End, _) => return "ends".to_owned(),
        (Action::Continue | Action::Absence, _) => return "goes on".to_owned(),
        (Action::TestCancel, _) => return "looks for cancellation".to_owned(),
        (Action::Yield, _) => return "yields".to_owned(),
        (Action::Sleep, _) => return "sleeps".to_owned(),
        (Action::Exit, _) => return "exits".to_owned(),
        (Action::Crash, _) => return "crashes".to_owned(),
        (Action::Create, _) => "creates",
        (Action::Join, _) => "joins",
        (Action::Cancel, _) => "cancels",
        (Action::Kill | Action::Signal, _) => "signals",
        (Action::Init, _) => "initialises",
        (Action::Destroy, _) => "destroys",
        (Action::Lock, Some(Kind::Rwlock)) => "write-locks",
        (Action::Lock, _) => "locks",
        (Action::ReadLock, _) => "read-locks",
        (Action::Unlock, _) => "unlocks",
        (Action::Wait, Some(Kind::Barrier)) => "arrives at",
        (Action::Wait | Action::FutexWait, _) => "waits on",
        (Action::Broadcast, _) => "broadcasts",
        (Action::Post, _) => "posts",
        (Action::Once, _) => "runs",
        (Action::Call, _) => "calls",
        (Action::FutexWake, _) => "wakes",
        (Action::Read | Action::AtomicRead | Action::Count, _) => "reads",
        (Action::Write | Action::AtomicWrite, _) => "writes",
        (Action::AtomicUpdate, _) => "updates",
    };
    format!("{verb} {it}")
}

fn wait(event: &Event, it: &str) -> String {
    match (event.action, event.value) {
        (Action::Lock | Action::ReadLock, Some(holder)) => {
            format!("waits for {it}, held by {}", thread_name(holder as u32))
        }
        (Action::Lock | Action::ReadLock | Action::Once, _) => format!("waits for {it}"),
        (Action::Join, _) => format!("waits to join {it}"),
        (Action::Sleep, Some(nanos)) => format!("sleeps for {:?}", Duration::from_nanos(nanos)),
        (Action::Wait, Some(arrived)) => format!("waits at {it}, as number {arrived}"),
        (Action::Call, _) => format!("blocks in {it}"),
        (Action::Absence, _) => "blocks inside a library".to_owned(),
        _ => intent(event, it),
    }
}

fn failure(event: &Event, it: &str) -> String {
    match event.action {
        Action::Lock | Action::ReadLock => format!("fails to lock {it}"),
        Action::Wait => format!("finds {it} at 0"),
        Action::FutexWait => format!("finds that {it} has changed"),
        Action::Join => format!("finds {it} still running"),
        Action::Once => format!("finds {it} done"),
        _ => format!("{}, which fails", intent(event, it)),
    }
}

fn number(value: u64) -> String {
    match value.cast_signed() {
        small if small.unsigned_abs() <= LARGEST_NUMBER => small.to_string(),
        _ => format!("{value:#x}"),
    }
}
