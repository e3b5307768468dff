//! Starts a program with the library preloaded, and with nothing else about it changed.

mod inherited;
mod inspect;
mod search;

use std::env;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Error, Result};
use nix::errno::Errno;

use crate::exit::CannotStart;
use crate::{cli, library};

/// A program that was found, and that the dynamic loader will preload the library into.
pub struct Launch<'a> {
    program: &'a cli::Program,
    path: PathBuf,
    preload: OsString,
}

impl<'a> Launch<'a> {
    pub fn prepare(program: &'a cli::Program) -> Result<Self> {
        let name = &program.command[0];
        let path = search::find(name).with_context(|| cannot_run(name))?;
        inspect::ensure_preloadable(&path).with_context(|| cannot_run(name))?;
        let others = env::var_os("LD_PRELOAD").unwrap_or_default();
        let preload = preload_list(&others, &library::locate()?);
        Ok(Self {
            program,
            path,
            preload,
        })
    }

    /// The program starts with the signal mask and ignored signals that heddle started with,
    /// whatever heddle has done to its own since.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command
            .arg0(&self.program.command[0])
            .args(&self.program.command[1..])
            .env("LD_PRELOAD", &self.preload);
        if self.program.verbose {
            command.env("HEDDLE_VERBOSE", "1");
        }
        inherited::pass_on(&mut command);
        command
    }

    /// Replaces this process with the program. Returns only on failure.
    pub fn exec(&self) -> Error {
        self.failure(&self.command().exec())
    }

    /// Words an error from starting [`Self::command`], and gives it its exit code.
    pub fn failure(&self, error: &io::Error) -> Error {
        let errno = Errno::from_raw(error.raw_os_error().unwrap_or(libc::EINVAL));
        Error::new(CannotStart::from(errno)).context(cannot_run(&self.program.command[0]))
    }
}

fn cannot_run(name: &OsStr) -> String {
    format!("cannot run {name:?}")
}

/// Puts `library` after the others, and drops any other copy of heddle.
///
/// heddle's functions call no further library, so one that wraps them belongs in front.
fn preload_list(others: &OsStr, library: &Path) -> OsString {
    let mut entries: Vec<_> = others
        .as_bytes()
        .split(|byte| library::PRELOAD_SEPARATORS.contains(byte))
        .filter(|entry| !entry.is_empty() && !library::is_heddle(OsStr::from_bytes(entry).as_ref()))
        .collect();
    entries.push(library.as_os_str().as_bytes());
    OsString::from_vec(entries.join(&b':'))
}
