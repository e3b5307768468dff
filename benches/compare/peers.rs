//! The implementations that are compared, and how a program is started on each.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::condition::Condition;
use crate::process::{self, Finished, Running};

pub const BASELINE: &str = "glibc";
pub const LIMIT: &str = "limit";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Implementation {
    Glibc,
    Heddle,
    Musl,
    Nsync,
    ParkingLot,
    /// Does only the atomic updates that no lock can avoid
    Limit,
}

impl Implementation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Glibc => BASELINE,
            Self::Heddle => "heddle",
            Self::Musl => "musl",
            Self::Nsync => "nsync",
            Self::ParkingLot => "parking_lot",
            Self::Limit => LIMIT,
        }
    }

    /// Whether it is there only for comparison.
    pub fn is_rival(self) -> bool {
        !matches!(self, Self::Glibc | Self::Heddle)
    }
}

pub struct Peer {
    pub name: String,
    pub implementation: Implementation,
    /// What to preload: a build of heddle, or the limit.
    pub library: Option<PathBuf>,
    /// The C workloads as built for it.
    pub workloads: PathBuf,
}

/// Splits `[NAME=]FILE`. An unnamed library is called `fallback`.
pub fn parse_library(argument: &str, fallback: &str) -> Result<(String, PathBuf)> {
    let (name, file) = argument.split_once('=').unwrap_or((fallback, argument));
    let path = Path::new(file)
        .canonicalize()
        .with_context(|| format!("cannot find the library {file}"))?;
    ensure!(
        !path.to_string_lossy().contains([' ', ':']),
        "LD_PRELOAD cannot name {}, which has a space or a colon",
        path.display()
    );
    Ok((name.to_owned(), path))
}

/// Starts measured programs on one peer in one condition.
pub struct Launcher<'a> {
    pub peer: &'a Peer,
    pub condition: Condition,
    /// After this a program has hung.
    pub limit: Duration,
    pub verbose: bool,
}

impl Launcher<'_> {
    fn subcommand(&self) -> Option<&'static str> {
        let is_heddle = self.peer.implementation == Implementation::Heddle;
        self.condition.subcommand().filter(|_| is_heddle)
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Result<Command> {
        if let Some(subcommand) = self.subcommand() {
            let mut command = process::command(env!("CARGO_BIN_EXE_heddle"));
            command.args([subcommand, "--"]).arg(program);
            return Ok(command);
        }
        let mut command = process::command(program);
        if let Some(library) = &self.peer.library {
            command.env("LD_PRELOAD", library);
            if self.condition == Condition::SpinOff {
                command.env("HEDDLE_SPIN", "off");
            }
        }
        if self.condition == Condition::OneCpu {
            process::confine(&mut command, process::cpus()?[0])?;
        }
        Ok(command)
    }

    pub fn start(&self, command: &mut Command) -> Result<Running> {
        if self.verbose {
            eprintln!("{command:?}");
        }
        Running::start(command)
    }

    pub fn run(&self, command: &mut Command) -> Result<Finished> {
        self.start(command)?.finish(self.limit)
    }

    /// Fails unless `file`, which served a program's calls, is this peer.
    pub fn check_server(&self, file: &Path) -> Result<()> {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let expected = match self.peer.implementation {
            // The command preloads a copy of its own.
            Implementation::Heddle if self.subcommand().is_some() => name.contains("heddle"),
            Implementation::Heddle | Implementation::Limit => {
                self.peer.library.as_deref() == Some(file)
            }
            Implementation::Glibc => name == "libc.so.6",
            Implementation::Musl => name.contains("musl") || name == "libc.so",
            Implementation::Nsync => name.starts_with("libnsync"),
            Implementation::ParkingLot => file == std::env::current_exe()?,
        };
        ensure!(expected, "the calls went to {}", file.display());
        Ok(())
    }

    /// Asks the dynamic linker, as `ldd -r` does, where it binds `program`'s locks.
    pub fn check_binding(&self, program: &Path) -> Result<()> {
        let mut command = self.command(program)?;
        self.check_bindings_in(command.envs([("LD_TRACE_LOADED_OBJECTS", "1"), ("LD_WARN", "1")]))
    }

    /// Runs `command`, and has the dynamic linker say where it binds the locks of all that it loads.
    pub fn check_bindings_in(&self, command: &mut Command) -> Result<()> {
        if self.subcommand().is_some() {
            // The command itself fails when a program bypasses the library.
            return Ok(());
        }
        let trace = process::run(command.envs([("LD_BIND_NOW", "1"), ("LD_DEBUG", "bindings")]))?;
        // binding file USER [0] to SERVER [0]: normal symbol `pthread_mutex_lock' [GLIBC_2.2.5]
        let mut servers = (trace.stderr.lines())
            .filter(|line| {
                line.contains("`pthread_mutex_lock'") || line.contains("`pthread_rwlock_rdlock'")
            })
            .filter_map(|line| Some(line.split_once("] to ")?.1.split_once(" [")?.0))
            .peekable();
        ensure!(
            servers.peek().is_some(),
            "{} imports neither pthread_mutex_lock nor pthread_rwlock_rdlock",
            command.get_program().display()
        );
        servers.try_for_each(|server| self.check_server(Path::new(server)))
    }
}
