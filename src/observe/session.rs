//! Whether this process is being observed, and the memory that holds its recording.

use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU8, AtomicU64};

use super::births::Births;
use super::file;
use super::kernel::{ANONYMOUS, NO_FILE, advise, map};
use super::observer::Observer;
use super::request::{Mode, Request};
use super::stack::{self, Unwinder};
use super::table::write_text;
use crate::layout::{self, PATH_BYTES, Plan, Recording, THREADS};

/// Leaves `Starting` with Release, once the statics below are final.
static MODE: AtomicU8 = AtomicU8::new(Mode::Undecided as u8);
static SEED: AtomicU64 = AtomicU64::new(0);
/// A copy, because programs overwrite their environment.
static FOLDER: layout::Text<PATH_BYTES> = [const { AtomicU8::new(0) }; PATH_BYTES];
/// A forked child maps its own file at the same address, so references never dangle.
static RECORDING: AtomicPtr<Recording> = AtomicPtr::new(ptr::null_mut());
static SCRATCH: AtomicPtr<Scratch> = AtomicPtr::new(ptr::null_mut());
static PLAN: AtomicPtr<Plan> = AtomicPtr::new(ptr::null_mut());

/// What the library keeps to itself. The kernel zeroes it in a child, however that was forked.
#[repr(C)]
pub struct Scratch {
    /// `DETACHED` while `RECORDING` is still the parent's.
    attachment: AtomicU8,
    pub unwinder: Unwinder,
    /// One for each slot of the recording's `threads`.
    pub observers: [Observer; THREADS],
    pub births: Births,
}

const DETACHED: u8 = 0;
const ATTACHING: u8 = 1;
const ATTACHED: u8 = 2;

#[inline(always)]
pub fn mode() -> Mode {
    // SAFETY: only modes are stored.
    unsafe { core::mem::transmute::<u8, Mode>(MODE.load(Acquire)) }
}

pub fn seed() -> u64 {
    SEED.load(Relaxed)
}

/// Only for `Mode::Explore`.
pub fn plan() -> &'static Plan {
    // SAFETY: in that mode it stays mapped, and any bytes are valid atomics.
    unsafe { &*PLAN.load(Relaxed) }
}

/// Proof that the memory is mapped.
#[derive(Clone, Copy)]
pub struct Session(());

impl Session {
    /// Starts to record, if that is wanted and this process has not yet. `prepare` is called once,
    /// before anything is recorded.
    pub fn get(prepare: fn()) -> Option<Self> {
        if mode() == Mode::Undecided {
            let (undecided, starting) = (Mode::Undecided as u8, Mode::Starting as u8);
            if MODE.compare_exchange(undecided, starting, Relaxed, Relaxed) == Ok(undecided) {
                MODE.store(start(prepare).unwrap_or(Mode::Off) as u8, Release);
            }
        }
        if matches!(mode(), Mode::Off | Mode::Undecided | Mode::Starting) {
            return None;
        }
        let session = Self(());
        let attachment = &session.scratch().attachment;
        match attachment.compare_exchange(DETACHED, ATTACHING, Acquire, Acquire) {
            // SAFETY: `start` set that memory aside.
            Ok(_) if unsafe { file::attach(RECORDING.load(Relaxed), &FOLDER) }.is_ok() => {
                attachment.store(ATTACHED, Release)
            }
            Ok(_) => return session.abandon(),
            Err(ATTACHED) => {}
            Err(_) => return None,
        }
        Some(session)
    }

    /// # Safety
    /// [`Self::get`] must have succeeded, in this process or one that it was forked from.
    #[inline(always)]
    pub unsafe fn assume() -> Self {
        Self(())
    }

    #[inline(always)]
    pub fn recording(self) -> &'static Recording {
        // SAFETY: it stays mapped, and any bytes are valid atomics.
        unsafe { &*RECORDING.load(Relaxed) }
    }

    #[inline(always)]
    pub fn scratch(self) -> &'static Scratch {
        // SAFETY: it stays mapped, and zero is valid throughout. Only an observer's own thread
        // touches its cells.
        unsafe { &*SCRATCH.load(Relaxed) }
    }

    /// Lets go of the parent's recording. The command will find this process to have none.
    fn abandon(self) -> Option<Self> {
        MODE.store(Mode::Off as u8, Relaxed);
        // SAFETY: the memory is ours, and zero is a valid recording.
        let _ = unsafe {
            map(
                RECORDING.load(Relaxed),
                ANONYMOUS | libc::MAP_FIXED,
                NO_FILE,
            )
        };
        None
    }
}

fn start(prepare: fn()) -> Option<Mode> {
    let request = Request::read()?;
    SEED.store(request.seed, Relaxed);
    write_text(&FOLDER, request.folder.iter().copied());
    if request.mode == Mode::Explore {
        PLAN.store(file::map_plan(&FOLDER).ok()?, Relaxed);
    }
    // SAFETY: new mappings disturb nothing.
    unsafe {
        RECORDING.store(map(ptr::null_mut(), ANONYMOUS, NO_FILE).ok()?, Relaxed);
        SCRATCH.store(map(ptr::null_mut(), ANONYMOUS, NO_FILE).ok()?, Relaxed);
    }
    advise(SCRATCH.load(Relaxed), libc::MADV_WIPEONFORK).ok()?;
    // Sparse use of huge pages would cost far more memory.
    let _ = advise(SCRATCH.load(Relaxed), libc::MADV_NOHUGEPAGE);
    prepare();
    stack::prepare();
    Some(request.mode)
}
