//! Starts a program with the library preloaded, and with nothing else changed that it can do without.

mod feeder;
mod inherited;
mod input;
mod preloadable;
mod sanitizer;
mod search;
mod spawner;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::{env, io, iter};

use anyhow::{Context, Error, Result};
use nix::errno::Errno;

pub use self::input::Input;
pub use self::spawner::Spawner;
use crate::exit::CannotStart;
use crate::library::{self, Build};
use crate::report::{Spared, quoted};

/// A program that was found, and that the dynamic loader will preload the library into.
pub struct Launch<'a> {
    words: &'a [OsString],
    path: PathBuf,
    variables: Vec<(&'static str, OsString)>,
}

impl<'a> Launch<'a> {
    /// `words` are the program and its arguments. If `verbose`, the library says whom it serves.
    pub fn prepare(words: &'a [OsString], build: &Build, verbose: bool) -> Result<Self> {
        let name = &words[0];
        let path = search::find(name).with_context(|| cannot_run(name))?;
        preloadable::ensure_preloadable(&path).with_context(|| cannot_run(name))?;
        let others = env::var_os("LD_PRELOAD").unwrap_or_default();
        let preload = library::preload_list(&others, &library::locate(build)?);
        let mut variables =
            sanitizer::variables(&path, &preload).unwrap_or_else(|| vec![("LD_PRELOAD", preload)]);
        variables.extend(verbose.then(|| ("HEDDLE_VERBOSE", "1".into())));
        Ok(Self {
            words,
            path,
            variables,
        })
    }

    /// The program starts with the signal mask and ignored signals that heddle started with,
    /// whatever heddle has done to its own since.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command
            .arg0(&self.words[0])
            .args(&self.words[1..])
            .envs(self.variables.iter().cloned());
        inherited::pass_on(&mut command);
        command
    }

    /// Preloads the library through which the scheduler sees threads, clocks and memory accesses.
    pub fn add_stand_in(&mut self) -> Result<()> {
        let soname = sanitizer::thread_runtime_of(&self.path);
        let stand_in = library::stand_in(&soname.with_context(|| cannot_run(&self.words[0]))?)?;
        let lists = self
            .variables
            .iter_mut()
            .filter(|(name, _)| *name == "LD_PRELOAD");
        lists.for_each(|(_, list)| list.extend([":".as_ref(), stand_in.as_os_str()]));
        Ok(())
    }

    /// The program gets `variable` as well.
    pub fn spawner(&self, variable: (&'static str, OsString)) -> Result<Spawner> {
        Spawner::new(
            &self.path,
            self.words,
            self.variables.iter().chain([&variable]),
        )
    }

    /// gdb, which itself runs without the library. The program gets `variable` as well.
    pub fn under_gdb(&self, variable: (&'static str, OsString)) -> Command {
        let mut wrapper = "set exec-wrapper env".to_owned();
        for (name, value) in self.variables.iter().chain([&variable]) {
            wrapper += &format!(" {name}={}", quoted(&value.to_string_lossy()));
        }
        let mut command = Command::new("gdb");
        command.args(["-q", "-ex", &wrapper, "--args"]);
        command.arg(&self.path).args(&self.words[1..]);
        inherited::pass_on(&mut command);
        command
    }

    /// The program, and whatever files its arguments name.
    pub fn files(&self) -> Spared {
        let mut spared = Spared::new();
        spared.add_input(&self.path, "the program");
        for word in &self.words[1..] {
            // As in `--input=FILE`.
            let value = word.as_bytes().splitn(2, |&byte| byte == b'=').nth(1);
            for path in iter::once(&**word).chain(value.map(OsStr::from_bytes)) {
                spared.add_input(path, format!("the program's argument {word:?}"));
            }
        }
        spared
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
