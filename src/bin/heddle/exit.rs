//! heddle's own exit codes. Those from 124 up are as in `env` and `timeout`.

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

pub const FINDINGS: u8 = 66;
pub const TIMED_OUT: u8 = 124;
/// heddle could not do its job, which includes a program that cannot be preloaded.
pub const FAILED: u8 = 125;
const NOT_EXECUTABLE: u8 = 126;
const NOT_FOUND: u8 = 127;

/// The program would not have started without heddle either.
#[derive(Debug)]
pub enum CannotStart {
    NotFound,
    /// It is not in `PATH`, but this file in the current folder has its name.
    OnlyHere(PathBuf),
    NotExecutable(String),
}

impl fmt::Display for CannotStart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFound => f.write_str("not found"),
            Self::OnlyHere(here) => write!(f, "not found in PATH; did you mean {here:?}?"),
            Self::NotExecutable(why) => write!(f, "not executable: {why}"),
        }
    }
}

impl std::error::Error for CannotStart {}

impl From<nix::errno::Errno> for CannotStart {
    fn from(errno: nix::errno::Errno) -> Self {
        match errno {
            nix::errno::Errno::ENOENT | nix::errno::Errno::ENOTDIR => Self::NotFound,
            other => Self::NotExecutable(other.desc().to_lowercase()),
        }
    }
}

pub fn code_for(error: &anyhow::Error) -> ExitCode {
    ExitCode::from(match error.downcast_ref() {
        Some(CannotStart::NotFound | CannotStart::OnlyHere(_)) => NOT_FOUND,
        Some(CannotStart::NotExecutable(_)) => NOT_EXECUTABLE,
        None => FAILED,
    })
}
