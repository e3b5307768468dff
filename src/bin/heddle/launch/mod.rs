//! Starts a program with the library preloaded, and with nothing else about it changed.

mod inherited;
mod preloadable;
mod search;

use std::env;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Error, Result};
use nix::errno::Errno;

use crate::exit::CannotStart;
use crate::library::{self, Build};

/// A program that was found, and that the dynamic loader will preload the library into.
pub struct Launch<'a> {
    words: &'a [OsString],
    verbose: bool,
    path: PathBuf,
    library: PathBuf,
}

impl<'a> Launch<'a> {
    /// `words` are the program and its arguments. If `verbose`, the library says whom it serves.
    pub fn prepare(words: &'a [OsString], build: &Build, verbose: bool) -> Result<Self> {
        let name = &words[0];
        let path = search::find(name).with_context(|| cannot_run(name))?;
        preloadable::ensure_preloadable(&path).with_context(|| cannot_run(name))?;
        Ok(Self {
            words,
            verbose,
            path,
            library: library::locate(build)?,
        })
    }

    /// The program starts with the signal mask and ignored signals that heddle started with,
    /// whatever heddle has done to its own since.
    pub fn command(&self) -> Command {
        let others = env::var_os("LD_PRELOAD").unwrap_or_default();
        let mut command = Command::new(&self.path);
        command
            .arg0(&self.words[0])
            .args(&self.words[1..])
            .env("LD_PRELOAD", library::preload_list(&others, &self.library));
        if self.verbose {
            command.env("HEDDLE_VERBOSE", "1");
        }
        inherited::pass_on(&mut command);
        command
    }

    /// As [`Self::command`], but a child that is linked to heddle gets this build even if it has
    /// been given an `LD_PRELOAD` of its own.
    pub fn command_displacing_linked(&self) -> Command {
        const VARIABLE: &str = "LD_LIBRARY_PATH";
        let path = library::search_path(&env::var_os(VARIABLE).unwrap_or_default(), &self.library);
        let mut command = self.command();
        command.envs(path.map(|path| (VARIABLE, path)));
        command
    }

    /// Replaces this process with the program. Returns only on failure.
    pub fn exec(&self) -> Error {
        self.failure(&self.command().exec())
    }

    /// Words an error from starting [`Self::command`], and gives it its exit code.
    pub fn failure(&self, error: &io::Error) -> Error {
        let errno = Errno::from_raw(error.raw_os_error().unwrap_or(libc::EINVAL));
        Error::new(CannotStart::from(errno)).context(cannot_run(&self.words[0]))
    }
}

fn cannot_run(name: &OsStr) -> String {
    format!("cannot run {name:?}")
}
