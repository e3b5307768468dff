//! What the command has asked for, in `HEDDLE_RECORD`.

use crate::layout::{PATH_BYTES, VARIABLE};
use crate::sys::{environment, family, stderr};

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
    Explore,
}

pub struct Request {
    pub mode: Mode,
    pub seed: u64,
    pub folder: &'static [u8],
}

impl Request {
    pub fn read() -> Option<Self> {
        let text = environment::variable(VARIABLE)?;
        let request = parse(text);
        if request.is_none() && !text.is_empty() {
            let why = b": only the heddle command sets it";
            stderr::say(&[b"ignoring ", VARIABLE.as_bytes(), why]);
        }
        request
    }
}

fn parse(request: &'static [u8]) -> Option<Request> {
    let mut parts = request.splitn(2, |&byte| byte == b':');
    let (mode, seed) = match parts.next()? {
        b"check" => (Mode::Check, 0),
        // The scheduler must see every call, or none.
        b"explore" if family::is_every_one_served() => (Mode::Explore, 0),
        b"explore" => (Mode::Check, 0),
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
    Some(Request { mode, seed, folder })
}
