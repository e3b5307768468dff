//! Unmodified programs. Each does a fixed amount of work, and its result is checked.

mod job;
mod memcached;
mod python;
mod rocksdb;
mod sysbench;
mod text;
mod workspace;

use std::path::PathBuf;

use anyhow::{Context, Result};

use self::job::Job;
pub use self::workspace::Workspace;
use crate::peers::Launcher;
use crate::process::{self, find_program};
use crate::sample::Sample;

#[derive(Clone, Copy)]
pub enum Application {
    SysbenchMutex,
    SysbenchHotMutex,
    SysbenchThreads,
    RocksDbFill,
    /// The name of a `db_bench` benchmark.
    RocksDbRead(&'static str),
    RocksDbCache,
    Memcached,
    /// A program that takes gzip's `-c` and `-d`, and its other arguments.
    Compressor(&'static str, &'static str),
    Sort,
    /// A mode of `queues.py`, and how many items it passes.
    Python(&'static str, u64),
}

impl Application {
    /// Its executable, and the Debian package that has it.
    fn program(self) -> (&'static str, &'static str) {
        match self {
            Self::SysbenchMutex | Self::SysbenchHotMutex | Self::SysbenchThreads => {
                ("sysbench", "sysbench")
            }
            Self::RocksDbFill | Self::RocksDbRead(_) => ("db_bench", "rocksdb-tools"),
            Self::RocksDbCache => ("cache_bench", "rocksdb-tools"),
            Self::Memcached => ("memcached", "memcached"),
            Self::Compressor("xz", _) => ("xz", "xz-utils"),
            Self::Compressor(name, _) => (name, name),
            Self::Sort => ("sort", "coreutils"),
            Self::Python(..) => ("python3", "python3"),
        }
    }

    pub fn missing_package(self) -> Option<&'static str> {
        let (program, package) = self.program();
        find_program(program).is_none().then_some(package)
    }

    fn executable(self) -> Result<PathBuf> {
        let (name, _) = self.program();
        if let Self::Python(..) = self {
            // What is on the path may be a version manager's script.
            let ask = ["-c", "import sys; print(sys.executable, end='')"];
            return Ok(process::run(process::command(name).args(ask))?
                .text()
                .into());
        }
        find_program(name).with_context(|| format!("cannot find {name}"))
    }

    pub fn run(self, launcher: &Launcher, workspace: &Workspace) -> Result<Sample> {
        let program = self.executable()?;
        launcher.check_binding(&program)?;
        let job = Job {
            launcher,
            workspace,
            program: &program,
        };
        match self {
            Self::SysbenchMutex => sysbench::mutex(&job, 50_000, ""),
            Self::SysbenchHotMutex => {
                sysbench::mutex(&job, 2_000_000, "--mutex-num=1 --mutex-loops=0")
            }
            Self::SysbenchThreads => sysbench::threads(&job),
            Self::RocksDbFill => rocksdb::fill(&job),
            Self::RocksDbRead(benchmark) => rocksdb::read(&job, benchmark),
            Self::RocksDbCache => rocksdb::cache(&job),
            Self::Memcached => memcached::serve(&job),
            Self::Compressor(_, arguments) => text::compress(&job, arguments),
            Self::Sort => text::sort(&job),
            Self::Python(mode, items) => python::pass_items(&job, mode, items),
        }
    }
}
