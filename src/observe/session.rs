//! Whether this process is being observed, and the memory that holds its recording.

use core::ffi::c_int;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU8, AtomicU64};

use super::format::{self, PATH_BYTES, Recording, THREADS};
use super::observer::{self, Observer};
use super::stack::Unwinder;
use super::table::write_text;
use crate::sys::errno::{EINVAL, Result};
use crate::sys::syscall::{self, args};
use crate::sys::{settings, stderr};

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Mode {
    Off,
    /// The environment has not been read. Locks may be taken before any constructor runs.
    Undecided,
    /// One thread is setting up, and the others go unobserved meanwhile.
    Starting,
    Check,
    Profile,
    Shake,
}

/// Leaves `Starting` with Release, once the statics below are final.
static MODE: AtomicU8 = AtomicU8::new(Mode::Undecided as u8);
static SEED: AtomicU64 = AtomicU64::new(0);
/// A copy, because programs overwrite their environment.
static FOLDER: format::Text<PATH_BYTES> = [const { AtomicU8::new(0) }; PATH_BYTES];
/// A forked child maps its own file at the same address, so references never dangle.
static RECORDING: AtomicPtr<Recording> = AtomicPtr::new(ptr::null_mut());
static SCRATCH: AtomicPtr<Scratch> = AtomicPtr::new(ptr::null_mut());

/// What the library keeps to itself. The kernel zeroes it in a child, however that was forked.
#[repr(C)]
pub struct Scratch {
    /// `DETACHED` while `RECORDING` is still the parent's.
    attachment: AtomicU8,
    pub unwinder: Unwinder,
    /// One for each slot of the recording's `threads`.
    pub observers: [Observer; THREADS],
    pub births: super::shake::Births,
}

const DETACHED: u8 = 0;
const ATTACHING: u8 = 1;
const ATTACHED: u8 = 2;

/// The one test that a call pays for when nothing is observed.
#[inline(always)]
pub fn is_off() -> bool {
    MODE.load(Relaxed) == Mode::Off as u8
}

#[inline(always)]
pub fn mode() -> Mode {
    // SAFETY: only modes are stored.
    unsafe { core::mem::transmute::<u8, Mode>(MODE.load(Acquire)) }
}

pub fn seed() -> u64 {
    SEED.load(Relaxed)
}

/// Proof that the memory is mapped.
#[derive(Clone, Copy)]
pub struct Session(());

impl Session {
    /// Like [`Self::get`], but settles the mode even if the environment has been cleared.
    pub fn at_start_up() -> Option<Self> {
        if !settings::is_available() {
            let _ = MODE.compare_exchange(Mode::Undecided as u8, Mode::Off as u8, Relaxed, Relaxed);
        }
        Self::get()
    }

    /// Starts to record, if that is wanted and this process has not yet.
    pub fn get() -> Option<Self> {
        if mode() == Mode::Undecided && settings::is_available() {
            let (undecided, starting) = (Mode::Undecided as u8, Mode::Starting as u8);
            if MODE.compare_exchange(undecided, starting, Relaxed, Relaxed) == Ok(undecided) {
                MODE.store(start().unwrap_or(Mode::Off) as u8, Release);
            }
        }
        if matches!(mode(), Mode::Off | Mode::Undecided | Mode::Starting) {
            return None;
        }
        let session = Self(());
        let attachment = &session.scratch().attachment;
        match attachment.compare_exchange(DETACHED, ATTACHING, Acquire, Acquire) {
            Ok(_) if session.attach().is_ok() => attachment.store(ATTACHED, Release),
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

    /// Puts a new file in the place of whatever the recording's memory was.
    fn attach(self) -> Result {
        let file = create_file()?;
        let (place, size) = (RECORDING.load(Relaxed), size_of::<Recording>());
        // SAFETY: the descriptor is ours, and so is the memory that is replaced.
        let mapped = unsafe {
            syscall::call(libc::SYS_flock, args![file, libc::LOCK_EX])
                .and_then(|_| syscall::call(libc::SYS_ftruncate, args![file, size]))
                .and_then(|_| map(place, libc::MAP_SHARED | libc::MAP_FIXED, file))
        };
        close(file);
        advise(mapped?, libc::MADV_DONTDUMP)?;

        let header = &self.recording().header;
        header.version.store(format::VERSION, Relaxed);
        header.pid.store(syscall::getpid(), Relaxed);
        header.started.store(format::ticks(), Relaxed);
        observer::write_own_name(&header.name);
        let (link, path) = (c"/proc/self/exe".as_ptr(), &header.program);
        // SAFETY: the path has room, and keeps its final zero.
        let _ = unsafe {
            syscall::call(
                libc::SYS_readlink,
                args![link, path.as_ptr(), PATH_BYTES - 1],
            )
        };
        // Release: the command reads the header once it sees this.
        header.magic.store(format::MAGIC, Release);
        Ok(())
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

fn start() -> Option<Mode> {
    let request = settings::variable(format::VARIABLE)?;
    let Some((mode, seed, folder)) = parse(request) else {
        if !request.is_empty() {
            let name = format::VARIABLE.as_bytes();
            stderr::line(&[
                b"heddle: ignoring ",
                name,
                b": only the heddle command sets it",
            ]);
        }
        return None;
    };
    SEED.store(seed, Relaxed);
    write_text(&FOLDER, folder.iter().copied());
    // SAFETY: new mappings disturb nothing.
    unsafe {
        RECORDING.store(map(ptr::null_mut(), ANONYMOUS, NO_FILE).ok()?, Relaxed);
        SCRATCH.store(map(ptr::null_mut(), ANONYMOUS, NO_FILE).ok()?, Relaxed);
    }
    advise(SCRATCH.load(Relaxed), libc::MADV_WIPEONFORK).ok()?;
    // Sparse use of huge pages would cost far more memory.
    let _ = advise(SCRATCH.load(Relaxed), libc::MADV_NOHUGEPAGE);
    observer::watch_thread_ends();
    super::stack::prepare();
    Some(mode)
}

fn parse(request: &[u8]) -> Option<(Mode, u64, &[u8])> {
    let mut parts = request.splitn(2, |&byte| byte == b':');
    let (mode, seed) = match parts.next()? {
        b"check" => (Mode::Check, 0),
        b"profile" => (Mode::Profile, 0),
        other => {
            let digits = other.strip_prefix(b"shake=")?;
            let append = |seed: u64, &digit: &u8| {
                let digit = digit.is_ascii_digit().then(|| digit - b'0')?;
                seed.checked_mul(10)?.checked_add(digit.into())
            };
            (Mode::Shake, digits.iter().try_fold(0, append)?)
        }
    };
    let folder = parts.next().filter(|folder| folder.len() < PATH_BYTES)?;
    Some((mode, seed, folder))
}

/// Creates `FOLDER/TIME-PID`, in hexadecimal, which only this user can read.
fn create_file() -> Result<c_int> {
    let mut limit = [0u64; 2];
    // SAFETY: an `rlimit` is two words.
    unsafe {
        syscall::call(
            libc::SYS_getrlimit,
            args![libc::RLIMIT_FSIZE, &raw mut limit],
        )
    }?;
    if limit[0] < size_of::<Recording>() as u64 {
        // Growing the file would raise SIGXFSZ.
        return Err(EINVAL);
    }
    let hex = |number: u64| {
        let nibbles = (0..16)
            .rev()
            .map(move |place| (number >> (4 * place)) as usize % 16);
        nibbles.map(|nibble| b"0123456789abcdef"[nibble])
    };
    let name = [const { AtomicU8::new(0) }; 40];
    write_text(
        &name,
        hex(format::ticks())
            .chain(*b"-")
            .chain(hex(syscall::getpid().into())),
    );

    let folder_flags = libc::O_PATH | libc::O_DIRECTORY | libc::O_CLOEXEC;
    let file_flags = libc::O_RDWR | libc::O_CREAT | libc::O_EXCL | libc::O_CLOEXEC;
    let owner_only = libc::S_IRUSR | libc::S_IWUSR;
    // SAFETY: both paths end in a zero.
    unsafe {
        let folder = syscall::call(libc::SYS_open, args![FOLDER.as_ptr(), folder_flags])?;
        let file = syscall::call(
            libc::SYS_openat,
            args![folder, name.as_ptr(), file_flags, owner_only],
        );
        close(folder as c_int);
        // The umask must not keep the command out.
        let _ = syscall::call(libc::SYS_fchmod, args![file?, owner_only]);
        Ok(file? as c_int)
    }
}

const ANONYMOUS: c_int = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
const NO_FILE: c_int = -1;

/// # Safety
/// With `MAP_FIXED`, the memory at `place` must be ours.
unsafe fn map<T>(place: *mut T, flags: c_int, file: c_int) -> Result<*mut T> {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: by the caller's promise.
    let address = unsafe {
        syscall::call(
            libc::SYS_mmap,
            args![place, size_of::<T>(), access, flags, file, 0],
        )
    };
    Ok(address? as *mut T)
}

fn advise<T>(place: *mut T, advice: c_int) -> Result<usize> {
    // SAFETY: no advice given here changes this process's memory.
    unsafe { syscall::call(libc::SYS_madvise, args![place, size_of::<T>(), advice]) }
}

pub fn close(file: c_int) {
    // SAFETY: callers close only what they have just opened.
    let _ = unsafe { syscall::call(libc::SYS_close, args![file]) };
}
