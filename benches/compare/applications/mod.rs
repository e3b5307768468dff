//! Unmodified programs. Each does a fixed amount of work, and its result is checked.

mod memcached;
mod rocksdb;
mod text;

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::peers::Launcher;
use crate::process::{self, find_program};
use crate::report::Sample;

const THREADS: u64 = 8;
const QUEUES: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/benches/applications/queues.py"
);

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

/// What the runs of all applications share.
pub struct Workspace {
    folder: TempDir,
    scale: f64,
    text: OnceCell<text::Text>,
}

impl Workspace {
    pub fn new(scale: f64) -> Result<Self> {
        // In memory where possible, so that no disk is measured.
        let prefix = "heddle-compare-";
        let folder = TempDir::with_prefix_in(prefix, "/dev/shm")
            .or_else(|_| TempDir::with_prefix(prefix))?;
        Ok(Self {
            folder,
            scale,
            text: OnceCell::new(),
        })
    }

    /// `usual` is meant to take about a second.
    fn scaled(&self, usual: u64) -> u64 {
        (usual as f64 * self.scale).ceil() as u64
    }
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
            Self::SysbenchMutex => sysbench_mutex(&job, 50_000, ""),
            Self::SysbenchHotMutex => {
                sysbench_mutex(&job, 2_000_000, "--mutex-num=1 --mutex-loops=0")
            }
            Self::SysbenchThreads => sysbench_threads(&job),
            Self::RocksDbFill => rocksdb::fill(&job),
            Self::RocksDbRead(benchmark) => rocksdb::read(&job, benchmark),
            Self::RocksDbCache => rocksdb::cache(&job),
            Self::Memcached => memcached::serve(&job),
            Self::Compressor(_, arguments) => text::compress(&job, arguments),
            Self::Sort => text::sort(&job),
            Self::Python(mode, items) => python(&job, mode, items),
        }
    }
}

/// One run of one application.
struct Job<'a> {
    launcher: &'a Launcher<'a>,
    workspace: &'a Workspace,
    program: &'a Path,
}

impl Job<'_> {
    fn command(&self, arguments: &str) -> Result<std::process::Command> {
        let mut command = self.launcher.command(self.program)?;
        command.args(arguments.split_whitespace());
        Ok(command)
    }
}

fn sample(operations: u64, elapsed: Duration, cpu: Duration) -> Sample {
    let each = |time: Duration| time.as_nanos() as f64 / operations as f64;
    Sample {
        operations,
        time_ns: each(elapsed),
        cpu_ns: each(cpu),
        ..Sample::default()
    }
}

/// The number that follows `label` in a program's output.
fn number_after(output: &str, label: &str) -> Result<f64> {
    let number = || {
        let rest = output.split_once(label)?.1.trim_start();
        let mut words = rest.split(|c: char| !c.is_ascii_digit() && c != '.');
        words.next()?.parse().ok()
    };
    number().with_context(|| format!("no number follows {label:?} in the output"))
}

fn sysbench(job: &Job, arguments: &str, events: u64, operations: u64) -> Result<Sample> {
    let arguments = format!("{arguments} --threads={THREADS} --time=0 run");
    let finished = job.launcher.run(&mut job.command(&arguments)?)?;
    let done = number_after(&finished.text(), "total number of events:")?;
    ensure!(done == events as f64, "{done} events of {events} ran");
    Ok(sample(operations, finished.elapsed, finished.cpu))
}

/// An operation is a lock, with the empty loop that sysbench runs before it.
fn sysbench_mutex(job: &Job, locks: u64, arguments: &str) -> Result<Sample> {
    let locks = job.workspace.scaled(locks);
    let arguments = format!("mutex --mutex-locks={locks} {arguments}");
    sysbench(job, &arguments, THREADS, THREADS * locks)
}

/// An operation is an event: a thousand yields, each under a lock.
fn sysbench_threads(job: &Job) -> Result<Sample> {
    let events = job.workspace.scaled(1000);
    sysbench(job, &format!("threads --events={events}"), events, events)
}

fn python(job: &Job, mode: &str, items: u64) -> Result<Sample> {
    let items = job.workspace.scaled(items);
    let mut command = job.command("-I")?;
    let finished = (job.launcher).run(command.args([QUEUES, mode, &items.to_string()]))?;
    let (sum, expected) = (finished.text(), items * (items - 1) / 2);
    ensure!(
        sum.trim().parse() == Ok(expected),
        "the items add up to {}, not {expected}",
        sum.trim()
    );
    Ok(sample(items, finished.elapsed, finished.cpu))
}
