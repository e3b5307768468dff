//! The `HEDDLE_*` environment variables.

use core::ffi::{CStr, c_char};
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::{stderr, syscall};

/// A variable with two values. It is read once, on first use.
pub struct Switch {
    name: &'static str,
    off: &'static str,
    on: &'static str,
    default: bool,
    /// `UNREAD`, or the setting as a `bool`.
    cached: AtomicU8,
}

const UNREAD: u8 = 2;

/// Say at start-up that heddle is serving the process.
static VERBOSE: Switch = Switch::new("HEDDLE_VERBOSE", ["0", "1"], false);
/// Poll for a while before sleeping.
pub static SPIN: Switch = Switch::new("HEDDLE_SPIN", ["off", "on"], true);
/// Make heddle's own process-shared condition variables, rwlocks and barriers.
pub static NATIVE_PSHARED: Switch = Switch::new("HEDDLE_PSHARED", ["glibc", "native"], false);

impl Switch {
    const fn new(name: &'static str, [off, on]: [&'static str; 2], default: bool) -> Self {
        Self {
            name,
            off,
            on,
            default,
            cached: AtomicU8::new(UNREAD),
        }
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        match self.cached.load(Relaxed) {
            UNREAD => self.read().unwrap_or(self.default),
            cached => cached != 0,
        }
    }

    /// Returns the setting, or the text that is not one.
    #[cold]
    fn read(&self) -> Result<bool, &'static [u8]> {
        let setting = match variable(self.name) {
            None | Some(b"") => Ok(self.default),
            Some(value) if value == self.on.as_bytes() => Ok(true),
            Some(value) if value == self.off.as_bytes() => Ok(false),
            Some(value) => Err(value),
        };
        if is_available() {
            let cached = setting.unwrap_or(self.default);
            self.cached.store(cached.into(), Relaxed);
        }
        setting
    }

    fn complain_if_mistyped(&self) {
        let Err(value) = self.read() else { return };
        let first_line = value.split(u8::is_ascii_control).next().unwrap_or_default();
        let (first, second) = match self.default {
            true => (self.on, self.off),
            false => (self.off, self.on),
        };
        stderr::line(&[
            b"heddle: ignoring ",
            self.name.as_bytes(),
            b"=",
            first_line,
            if first_line == value { b"" } else { b"..." },
            b": expected ",
            first.as_bytes(),
            b" or ",
            second.as_bytes(),
        ]);
    }
}

unsafe extern "C" {
    static environ: *const *const c_char;
    static program_invocation_short_name: *const c_char;
}

fn environment() -> *const *const c_char {
    // SAFETY: reading the pointer is as safe as any use of `getenv`.
    unsafe { environ }
}

/// Before libc has been initialised there is no environment to go by.
pub fn is_available() -> bool {
    !environment().is_null()
}

/// The value of an environment variable. A setuid program has none.
///
/// `getenv` is not used because programs replace it, sometimes with one that takes a lock.
pub fn variable(name: &str) -> Option<&'static [u8]> {
    let entries = environment();
    if entries.is_null() {
        return None;
    }
    // SAFETY: the environment is an array of strings that ends with a null pointer.
    let entries = (0..).map(|index| unsafe { *entries.add(index) });
    let value = entries.take_while(|at| !at.is_null()).find_map(|entry| {
        // SAFETY: as above.
        let entry = unsafe { CStr::from_ptr(entry) }.to_bytes();
        entry.strip_prefix(name.as_bytes())?.strip_prefix(b"=")
    });
    // SAFETY: `getauxval` has no preconditions, and AT_SECURE is always present.
    value.filter(|_| unsafe { libc::getauxval(libc::AT_SECURE) } == 0)
}

/// Reports mistyped settings and, if asked to, heddle's presence.
pub fn announce() {
    for switch in [&VERBOSE, &SPIN, &NATIVE_PSHARED] {
        switch.complain_if_mistyped();
    }
    if VERBOSE.is_on() {
        stderr::line(&[
            concat!("heddle ", env!("CARGO_PKG_VERSION"), ": serving ").as_bytes(),
            // SAFETY: glibc always points this at a string.
            unsafe { CStr::from_ptr(program_invocation_short_name) }.to_bytes(),
            b" (pid ",
            stderr::decimal(syscall::getpid(), &mut [0; 10]),
            b")",
        ]);
    }
}
