//! Unmodified programs. Each does a fixed amount of work, and its result is checked.

mod job;
mod memcached;
mod rocksdb;
mod sums;
mod sysbench;
mod text;
mod workspace;

use anyhow::{Context, Result};

use self::job::Job;
pub use self::sums::Source;
pub use self::workspace::Workspace;
use crate::peers::Launcher;
use crate::process::find_program;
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
    /// One of the benchmark's own programs, its mode, and how many items it passes.
    Sum(Source, &'static str, u64),
}

impl Application {
    /// The Debian package that it needs, if that is not installed.
    pub fn missing_package(self) -> Option<&'static str> {
        if let Self::Sum(source, ..) = self
            && let Some(package) = source.missing_library()
        {
            return Some(package);
        }
        let (program, package) = self.program();
        find_program(program).is_none().then_some(package)
    }

    /// Its executable or its compiler, and the Debian package that has it.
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
            Self::Sum(Source::C { .. }, ..) => ("cc", "gcc"),
            Self::Sum(Source::Java, ..) => ("javac", "default-jdk-headless"),
            Self::Sum(Source::Node, ..) => ("node", "nodejs"),
            Self::Sum(Source::Python, ..) => ("python3", "python3"),
        }
    }

    pub fn run(self, launcher: &Launcher, workspace: &Workspace) -> Result<Sample> {
        let (name, _) = self.program();
        let program = find_program(name).with_context(|| format!("cannot find {name}"))?;
        let job = || {
            launcher.check_binding(&program).map(|()| Job {
                launcher,
                workspace,
                program: &program,
            })
        };
        match self {
            Self::SysbenchMutex => sysbench::mutex(&job()?, 50_000, ""),
            Self::SysbenchHotMutex => {
                sysbench::mutex(&job()?, 2_000_000, "--mutex-num=1 --mutex-loops=0")
            }
            Self::SysbenchThreads => sysbench::threads(&job()?),
            Self::RocksDbFill => rocksdb::fill(&job()?),
            Self::RocksDbRead(benchmark) => rocksdb::read(&job()?, benchmark),
            Self::RocksDbCache => rocksdb::cache(&job()?),
            Self::Memcached => memcached::serve(&job()?),
            Self::Compressor(_, arguments) => text::compress(&job()?, arguments),
            Self::Sort => text::sort(&job()?),
            Self::Sum(source, mode, items) => sums::run(launcher, workspace, source, mode, items),
        }
    }
}
