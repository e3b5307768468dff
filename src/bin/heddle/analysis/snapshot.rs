//! One process at one moment: what its recording says, together with what shows from outside.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::findings::Witness;
use crate::outside::{Arrivals, Guise};
use crate::processes::{Call, FilePosition, Glimpse, SharedMemory, State};
use crate::recording::{self, Actor, Claim, Kind, Manner, Place, Process, Return};
use crate::symbols::{Object, Stack, Symbols, file_name, noun};

/// A wait that has lasted this long is worth a closer look.
pub const PATIENCE: Duration = Duration::from_millis(150);
/// Some programs lock a mutex twice in order to wait until another thread unlocks it, or leave it
/// for another to unlock. While other threads run, they get this long to do so.
pub const HAND_OVER: Duration = Duration::from_secs(3);
/// A process that ends in a wait as long as this may have been ended because of it.
const SUSPICIOUS: Duration = Duration::from_millis(500);
/// After this long, the user is shown a wait that may yet end.
pub const LONG: Duration = Duration::from_secs(4);

/// Marks the number of a stack that was unwound from outside. The rest is a thread's id.
pub(super) const UNWOUND: u32 = 1 << 31;

#[derive(Clone)]
pub struct Snapshot {
    pub pid: u32,
    pub program: PathBuf,
    pub recording: Option<Process>,
    /// By id. Unless `is_visible`, only those that have called the library.
    pub threads: Vec<Thread>,
    /// Whether `pid` means this process here.
    pub(super) is_visible: bool,
    /// The objects that were recognised from outside, by address.
    pub(super) objects: HashMap<u64, (Guise, Place)>,
    /// The modules at which a stack ends because their file cannot be read.
    pub(super) unreadable: Vec<PathBuf>,
    pub(super) shared: OnceCell<Option<SharedMemory>>,
    pub taken: Instant,
}

#[derive(Clone, Default)]
pub struct Thread {
    pub id: u32,
    pub(super) glimpse: Option<Glimpse>,
    pub(super) recorded: Option<recording::Thread>,
    pub(super) returns: Rc<[Return]>,
    /// What the descriptor of its system call leads to.
    pub(super) file: Option<PathBuf>,
    pub wait: Option<Wait>,
    /// For how long every look has found it in this wait or call.
    pub(super) waited: Duration,
    /// For how long it has certainly not left it.
    pub(super) unbroken: Duration,
}

#[derive(Clone, Copy)]
pub struct Wait {
    pub claim: Claim,
    pub(super) guise: Guise,
    /// Who must move first, if the recorded holds do not say: with the id that the process knows,
    /// and a stack if one was recorded.
    pub owner: Option<Actor>,
    /// For a semaphore, that it has always been posted by its owner.
    pub(super) is_proven_lock: bool,
    pub(super) arrivals: Option<Arrivals>,
}

impl Wait {
    pub fn kind(&self) -> Kind {
        self.claim.kind()
    }

    pub(super) fn is_recorded(&self) -> bool {
        self.claim.stack & UNWOUND == 0
    }

    /// The owner's claim on the object. A thread that is being joined has none.
    pub(super) fn owners_hold(&self) -> Option<Claim> {
        Some(Claim {
            stack: self.owner.filter(|_| self.kind() != Kind::Thread)?.stack(),
            manner: Manner::of(self.kind()),
            ..self.claim
        })
    }

    /// Whether it lasts only while some thread keeps a lock.
    pub fn is_for_lock(&self) -> bool {
        self.kind().is_lock() || self.is_proven_lock
    }
}

impl Thread {
    /// Its wait, if that has no time limit and has lasted at least [`PATIENCE`].
    pub fn lasting_wait(&self) -> Option<&Wait> {
        let is_lasting = |it: &&Wait| !it.claim.manner.has(Manner::BOUNDED);
        (self.wait.as_ref().filter(is_lasting)).filter(|_| self.waited >= PATIENCE)
    }

    /// The id by which its own process knows it.
    pub fn inner_id(&self) -> u32 {
        self.glimpse.as_ref().map_or(self.id, |it| it.inner_id)
    }

    /// Its wait, unless that is a join.
    pub(super) fn wait_for_object(&self) -> Option<Wait> {
        self.wait.filter(|it| it.kind() != Kind::Thread)
    }

    pub(super) fn call(&self) -> Option<Call> {
        self.glimpse.as_ref()?.call()
    }

    pub(super) fn holds(&self) -> &[Claim] {
        self.recorded.as_ref().map_or(&[], |it| &it.holds)
    }

    pub(super) fn stack(&self) -> u32 {
        self.wait.map_or(UNWOUND | self.id, |it| it.claim.stack)
    }

    /// Equal for threads of one process that are at the same place.
    pub(super) fn whereabouts(&self) -> (u32, &[Return]) {
        match self.wait.filter(Wait::is_recorded) {
            Some(wait) => (wait.claim.stack, &[]),
            None => (0, &self.returns),
        }
    }
}

impl Snapshot {
    pub fn thread(&self, id: u32) -> Option<&Thread> {
        let index = self.threads.binary_search_by_key(&id, |it| it.id);
        self.threads.get(index.ok()?)
    }

    pub fn lasting_waits(&self) -> impl Iterator<Item = &Wait> {
        self.threads.iter().filter_map(Thread::lasting_wait)
    }

    /// Whether every thread has been in its wait or call for that long.
    pub fn has_waited(&self, duration: Duration) -> bool {
        self.threads.iter().all(|it| it.waited > duration)
    }

    pub(super) fn shared_memory(&self) -> Option<&SharedMemory> {
        let read = || SharedMemory::of(self.pid).filter(|_| self.is_visible);
        self.shared.get_or_init(read).as_ref()
    }

    pub fn shared_position(&self, address: u64) -> Option<FilePosition> {
        self.shared_memory()?.position(address)
    }

    /// Whether the kernel agrees that `thread` is blocked.
    ///
    /// A recorded wait is known to be unbroken, but the thread may be about to return. Any other
    /// counts only if the thread has slept from before its owner was read until now.
    pub(super) fn is_blocked(&self, thread: &Thread) -> bool {
        let is_recorded = thread.wait.is_some_and(|it| it.is_recorded());
        match &thread.glimpse {
            _ if thread.wait.is_some_and(|it| it.kind() == Kind::Spin) => true,
            Some(it) => it.state == State::Asleep && (is_recorded || it.still_holds(self.pid)),
            None => !self.is_visible,
        }
    }

    /// Whether it will go back to its wait when it is continued. A program that is being checked is
    /// left alone while it is stopped: a debugger may have it.
    pub(super) fn is_stopped_in_wait(&self, thread: &Thread) -> bool {
        let is_stopped = |it: &Glimpse| it.state == State::Stopped && it.still_holds(self.pid);
        self.recording.is_none() && thread.glimpse.as_ref().is_some_and(is_stopped)
    }

    /// Whether the process, which has ended since, did so in the middle of a long wait: any thread's
    /// for a lock, the main thread's for anything but a join, or any at all if every thread waited.
    pub fn has_ended_stuck(&self) -> bool {
        let Some(recording) = &self.recording else {
            return false;
        };
        let in_the_end = recording.threads();
        let all_waited = self.lasting_waits().count() == self.threads.len();
        self.threads.iter().any(|thread| {
            let Some(wait) = thread
                .lasting_wait()
                .filter(|_| thread.unbroken > SUSPICIOUS)
            else {
                return false;
            };
            let never_ended = match &thread.recorded {
                Some(recorded) if wait.is_recorded() => in_the_end.contains(recorded),
                _ => !recording.ran_destructors(),
            };
            let holds_up_main = thread.id == self.pid && wait.kind() != Kind::Thread;
            never_ended && (wait.is_for_lock() || holds_up_main || all_waited)
        })
    }
}

impl Witness for Snapshot {
    fn pid(&self) -> u32 {
        self.pid
    }

    fn program(&self) -> &Path {
        &self.program
    }

    fn thread_names(&self) -> HashMap<u32, String> {
        if let Some(recording) = &self.recording {
            return recording.thread_names();
        }
        // A thread that was given no name has its creator's, which at first is the program's.
        let glimpses = || self.threads.iter().filter_map(|it| it.glimpse.as_ref());
        let main = glimpses().find(|it| it.id == self.pid).map(|it| &it.name);
        let program = file_name(&self.program);
        let named = glimpses().filter(|it| Some(&it.name) != main && it.name != program);
        named.map(|it| (it.id, it.name.clone())).collect()
    }

    fn thread_numbers(&self) -> HashMap<u32, u32> {
        (self.recording.as_ref().map(Process::thread_numbers)).unwrap_or_default()
    }

    fn stack(&self, stack: u32, symbols: &mut Symbols) -> Stack {
        let known = if stack & UNWOUND == 0 {
            (self.recording.as_ref()).map(|recording| symbols.stack(recording, stack))
        } else {
            (self.thread(stack & !UNWOUND)).map(|thread| symbols.calls(&thread.returns))
        };
        known.unwrap_or_default()
    }

    fn object(&self, claim: Claim, symbols: &mut Symbols) -> Object {
        let (kind, address) = (claim.kind(), claim.address);
        match (self.objects.get(&address), &self.recording) {
            (Some((guise, place)), _) => guise.dress(symbols.object_at(place, kind, address)),
            (None, Some(recording)) => symbols.claimed_object(recording, claim),
            (None, None) => Object {
                kind: noun(kind),
                name: None,
                address,
            },
        }
    }
}
