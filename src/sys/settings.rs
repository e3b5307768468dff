//! The `HEDDLE_*` environment variables. They are read once, before any call is served.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::environment::variable;
use super::{family, stderr, syscall};

/// A variable with two values.
pub struct Switch {
    name: &'static str,
    /// The default comes first.
    values: [&'static str; 2],
    default: bool,
    is_on: AtomicBool,
}

/// Say at start-up that heddle is serving the process, and what it has left to others.
static VERBOSE: Switch = Switch::new("HEDDLE_VERBOSE", ["0", "1"], false);
/// Poll for a while before sleeping.
pub static SPIN: Switch = Switch::new("HEDDLE_SPIN", ["on", "off"], true);
/// Make heddle's own process-shared condition variables, rwlocks and barriers.
pub static NATIVE_PSHARED: Switch = Switch::new("HEDDLE_PSHARED", ["glibc", "native"], false);

static SWITCHES: [&Switch; 3] = [&VERBOSE, &SPIN, &NATIVE_PSHARED];

/// The families to serve, with commas between them.
const SERVE: &str = "HEDDLE_SERVE";

/// A setting, or the text that is not one.
type Reading<T> = Result<T, &'static [u8]>;

impl Switch {
    const fn new(name: &'static str, values: [&'static str; 2], default: bool) -> Self {
        Self {
            name,
            values,
            default,
            is_on: AtomicBool::new(default),
        }
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    fn read(&self) -> Reading<bool> {
        let [usual, other] = self.values.map(str::as_bytes);
        match variable(self.name).unwrap_or_default() {
            value if value.is_empty() || value == usual => Ok(self.default),
            value if value == other => Ok(!self.default),
            value => Err(value),
        }
    }
}

pub fn read_switches() {
    for switch in SWITCHES {
        let is_on = switch.read().unwrap_or(switch.default);
        switch.is_on.store(is_on, Relaxed);
    }
}

/// For each family, whether the user wants it served.
pub fn wanted_families() -> [bool; family::COUNT] {
    read_families().unwrap_or([true; _])
}

fn read_families() -> Reading<[bool; family::COUNT]> {
    let list = variable(SERVE).unwrap_or_default();
    let mut wanted = [list.is_empty(); _];
    if !list.is_empty() && list != b"none" {
        for word in list.split(|&byte| byte == b',') {
            let mut families = family::names().zip(&mut wanted);
            *families.find(|(name, _)| *name == word).ok_or(list)?.1 = true;
        }
    }
    Ok(wanted)
}

fn complain(name: &str, value: &[u8], [first, between, second]: [&[u8]; 3]) {
    let first_line = value.split(u8::is_ascii_control).next().unwrap_or_default();
    let rest: &[u8] = if first_line == value { b"" } else { b"..." };
    let name = name.as_bytes();
    let expected = b": expected ";
    stderr::line(
        b"heddle: ignoring ",
        &[
            name, b"=", first_line, rest, expected, first, between, second,
        ],
    );
}

/// Reports mistyped settings and, if asked to, heddle's presence in `program`.
pub fn announce(program: &[u8]) {
    for switch in SWITCHES {
        if let Err(value) = switch.read() {
            let [usual, other] = switch.values.map(str::as_bytes);
            complain(switch.name, value, [usual, b" or ", other]);
        }
    }
    if let Err(value) = read_families() {
        complain(SERVE, value, [b"none", b", or some of ", family::NAMES]);
    }
    if VERBOSE.is_on() {
        let start = concat!("heddle ", env!("CARGO_PKG_VERSION"), ": serving ");
        let mut digits = [0; 10];
        let pid = stderr::decimal(syscall::getpid(), &mut digits);
        stderr::line(start.as_bytes(), &[program, b" (pid ", pid, b")"]);
        family::describe(&mut stderr::say);
    }
}
