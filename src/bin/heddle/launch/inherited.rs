//! What heddle inherited from its parent, and owes to the program.
//!
//! Before `main`, Rust's runtime ignores `SIGPIPE` and opens `/dev/null` on any closed standard
//! stream. A constructor runs earlier still, and sees the process as it was started.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::OnceLock;
use std::{mem, ptr};

use libc::c_int;
use nix::spawn::{PosixSpawnAttr, PosixSpawnFlags};
use nix::sys::signal::{SigSet, Signal};

struct Signals {
    blocked: SigSet,
    ignored: Vec<c_int>,
}

static AT_START: OnceLock<Signals> = OnceLock::new();

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = before_main;

extern "C" fn before_main() {
    hold_closed_streams();
    AT_START.get_or_init(|| Signals {
        blocked: SigSet::thread_get_mask().unwrap_or(SigSet::empty()),
        ignored: all_signals().filter(|&signal| is_ignored(signal)).collect(),
    });
}

/// Fills each closed standard stream with a descriptor that `exec` closes again.
fn hold_closed_streams() {
    for stream in libc::STDIN_FILENO..=libc::STDERR_FILENO {
        // SAFETY: neither call disturbs an open descriptor. `open` takes the lowest free number,
        // which is `stream`.
        unsafe {
            if libc::fcntl(stream, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), libc::O_RDWR | libc::O_CLOEXEC);
            }
        }
    }
}

fn all_signals() -> impl Iterator<Item = c_int> {
    1..=libc::SIGRTMAX()
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all-zero is a valid `sigaction`, and a null new action changes nothing.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The same as [`pass_on`], except that a signal which heddle has stopped ignoring stays so.
pub fn as_attributes() -> nix::Result<PosixSpawnAttr> {
    let signals = AT_START.get().expect("the constructor has run");
    let is_newly_ignored =
        |&it: &Signal| is_ignored(it as c_int) && !signals.ignored.contains(&(it as c_int));
    let mut attributes = PosixSpawnAttr::init()?;
    attributes.set_sigdefault(&Signal::iterator().filter(is_newly_ignored).collect())?;
    attributes.set_sigmask(&signals.blocked)?;
    attributes.set_flags(
        PosixSpawnFlags::POSIX_SPAWN_SETSIGDEF | PosixSpawnFlags::POSIX_SPAWN_SETSIGMASK,
    )?;
    Ok(attributes)
}

/// Makes `command` start with the signal state that this process started with.
pub fn pass_on(command: &mut Command) {
    let signals = AT_START.get().expect("the constructor has run");
    let restore = move || {
        for signal in all_signals() {
            let ignored = signals.ignored.contains(&signal);
            // Setting a disposition can discard a pending signal, so touch only what differs.
            if ignored != is_ignored(signal) {
                let action = if ignored {
                    libc::SIG_IGN
                } else {
                    libc::SIG_DFL
                };
                // SAFETY: neither action runs any code.
                unsafe { libc::signal(signal, action) };
            }
        }
        Ok(signals.blocked.thread_set_mask()?)
    };
    // SAFETY: `restore` neither allocates nor locks, and its calls are async-signal-safe.
    unsafe { command.pre_exec(restore) };
}
