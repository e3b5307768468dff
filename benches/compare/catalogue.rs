//! Every workload, the conditions that it runs in, and what heddle must achieve there.

use clap::ValueEnum;

use crate::applications::{Application, Source};
use crate::condition::{Condition, spelling};
use crate::sample::{Measure, Target};

use Condition::{Busy, Check, Niced, OneCpu, Pinned, Profile, SpinOff, Unpinned};

/// A pinned C workload is level with the best peer, or ahead.
const LEVEL: Target = Target::AgainstBestAtLeast(0.9);
/// What heddle keeps of glibc's speed in the other conditions.
const FLOOR: Target = Target::SpeedAtLeast(0.95);
const NEAR_LIMIT: Target = Target::OverLimitAtMost(1.15);
const SHORT_TAIL: Target = Target::TailAtMost {
    ratio: 2.0,
    or_ns: 2e6,
};
const APPLICATION_CPU: Target = Target::CpuAtMost(1.05);
const APPLICATION_FLOOR: Target = Target::SpeedAtLeast(0.97);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Suite {
    /// The C workloads
    Micro,
    /// Unmodified programs
    Applications,
}

#[derive(Clone, Copy)]
pub enum Program {
    /// Arguments of the C program, and whether they need more than mutexes, conditions and rwlocks.
    Micro {
        arguments: &'static str,
        posix_only: bool,
    },
    Application(Application),
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub title: &'static str,
    pub program: Program,
    pub measure: Measure,
    /// The first is its home.
    pub conditions: &'static [Condition],
    /// In place of the usual targets for its speed.
    own_target: Option<Target>,
    observed_target: Option<Target>,
    /// How many times longer than others it must run to be as steady.
    pub stretch: u32,
    /// One of the workloads that sum the library up, in the first table and the chart.
    pub headline: bool,
    /// Measures what heddle adds to a process, which no other peer is compared on.
    pub overhead: bool,
    /// No thread ever waits, so the limit can run it.
    pub uncontended: bool,
}

const fn micro(name: &'static str, title: &'static str, arguments: &'static str) -> Workload {
    Workload {
        name,
        title,
        program: Program::Micro {
            arguments,
            posix_only: false,
        },
        measure: Measure::Time,
        conditions: &[Pinned, Unpinned, OneCpu, Busy, Niced],
        own_target: None,
        observed_target: None,
        stretch: 1,
        headline: false,
        overhead: false,
        uncontended: false,
    }
}

const fn application(name: &'static str, title: &'static str, program: Application) -> Workload {
    Workload {
        program: Program::Application(program),
        conditions: &[Unpinned],
        own_target: Some(APPLICATION_FLOOR),
        ..micro(name, title, "")
    }
}

impl Workload {
    const fn headline(mut self) -> Self {
        self.headline = true;
        self.conditions = &[Pinned, Unpinned, OneCpu, Busy, Niced, SpinOff];
        self
    }

    const fn uncontended(mut self) -> Self {
        self.uncontended = true;
        self
    }

    const fn overhead(mut self, target: Option<Target>) -> Self {
        self.overhead = true;
        self.conditions = &[Pinned];
        self.own_target = target;
        self
    }

    const fn posix_only(mut self) -> Self {
        if let Program::Micro { posix_only, .. } = &mut self.program {
            *posix_only = true;
        }
        self
    }

    const fn measuring(mut self, measure: Measure) -> Self {
        self.measure = measure;
        self
    }

    const fn costing(mut self, ratio: f64) -> Self {
        self.own_target = Some(Target::CostAtMost(ratio));
        self
    }

    const fn stretched(mut self, stretch: u32) -> Self {
        self.stretch = stretch;
        self
    }

    const fn observed(mut self, conditions: &'static [Condition], cost: f64) -> Self {
        self.conditions = conditions;
        self.observed_target = Some(Target::CostAtMost(cost));
        self
    }

    pub fn suite(&self) -> Suite {
        match self.program {
            Program::Micro { .. } => Suite::Micro,
            Program::Application(_) => Suite::Applications,
        }
    }

    pub fn target(&self, condition: Condition) -> Option<Target> {
        match condition {
            Check | Profile => self.observed_target,
            _ if self.overhead || self.own_target.is_some() => self.own_target,
            Pinned => Some(LEVEL),
            _ => Some(FLOOR),
        }
    }

    /// What is asked of it beside its speed.
    pub fn further_targets(&self, condition: Condition) -> Vec<Target> {
        match (self.suite(), condition) {
            (_, Check | Profile) => vec![],
            (Suite::Applications, _) => vec![APPLICATION_CPU],
            _ if self.overhead => vec![],
            (_, Pinned) if self.uncontended => vec![SHORT_TAIL, NEAR_LIMIT],
            _ => vec![SHORT_TAIL],
        }
    }
}

#[rustfmt::skip]
pub const WORKLOADS: &[Workload] = &[
    micro("mutex-uncontended", "Uncontended mutex, threaded process", "mutex --threads 1")
        .headline().uncontended()
        .observed(&[Pinned, Unpinned, OneCpu, Busy, Niced, SpinOff, Check, Profile], 4.0),
    micro("mutex-hot", "One hot mutex, 32 threads", "mutex --threads 32")
        .headline(),
    micro("rwlock-read", "Read lock only, 2 threads", "rwlock --threads 2")
        .headline(),
    micro("rwlock-1", "1% writes, 2 threads", "rwlock --threads 2 --writes 1")
        .headline(),
    micro("cond-ping-pong", "Condition ping-pong", "ping-pong")
        .headline(),
    micro("cond-buffer", "Bounded buffer, 4 producers and 4 consumers", "buffer --threads 8")
        .headline(),
    micro("cond-broadcast", "Broadcast round, 8 threads", "broadcast --threads 8")
        .headline(),
    micro("sem-ping-pong", "Semaphore ping-pong", "semaphore")
        .headline().posix_only(),
    micro("barrier-2", "Barrier, 2 threads", "barrier --threads 2")
        .headline().posix_only(),
    micro("barrier-8", "Barrier, 8 threads", "barrier --threads 8")
        .headline().posix_only(),
    micro("mutex-hog", "Worst wait for a mutex that two threads hog", "mutex --hold 30000")
        .headline().measuring(Measure::WorstWait).stretched(2),

    micro("mutex-long-2", "Long critical sections, 2 threads", "mutex --hold 10000 --think 10000"),
    micro("mutex-long-8", "Long critical sections, 8 threads",
        "mutex --threads 8 --hold 10000 --think 10000"),
    micro("mutex-mixed", "Short critical sections amid other work, 4 threads",
        "mutex --threads 4 --hold 50 --think 200"),
    micro("rwlock-long", "Long critical sections, 5% writes, 4 threads",
        "rwlock --threads 4 --writes 5 --hold 10000"),
    micro("rwlock-20-2", "20% writes, 2 threads", "rwlock --threads 2 --writes 20"),
    micro("rwlock-20-8", "20% writes, 8 threads", "rwlock --threads 8 --writes 20"),
    micro("recursive-1", "Recursive mutex, uncontended", "recursive --threads 1")
        .posix_only().uncontended(),
    micro("recursive-4", "Recursive mutex, 4 threads", "recursive --threads 4")
        .posix_only(),
    micro("short-mutex", "Short-lived mutexes and conditions", "short-mutex")
        .uncontended(),
    micro("short-rwlock", "Short-lived rwlocks", "short-rwlock")
        .uncontended(),
    micro("single-mutex", "Mutex, single-threaded process", "mutex --threads 0")
        .uncontended(),
    micro("single-rwlock", "Read lock, single-threaded process", "rwlock --threads 0")
        .uncontended(),
    micro("idle-pool", "CPU time for a job in a mostly idle pool of 8", "pool --threads 9")
        .measuring(Measure::Cpu).costing(1.15).stretched(2),
    micro("idle-worker", "CPU time for a job of one mostly idle worker", "pool --threads 2")
        .measuring(Measure::Cpu).costing(1.15).stretched(2),

    micro("cancel-point", "One-byte `read`, threaded process", "read --threads 1")
        .overhead(None),
    micro("cancel-point-single", "One-byte `read`, single-threaded process", "read --threads 0")
        .overhead(None),
    micro("start-time", "Starting and ending a process", "start --threads 0")
        .overhead(Some(Target::AddsAtMost(500_000.0))),
    micro("start-memory", "Resident memory at `main`", "start --threads 0")
        .overhead(Some(Target::AddsAtMost(300.0 * 1024.0))).measuring(Measure::Resident),
    micro("start-tls", "TLS for each thread", "start --threads 0")
        .overhead(Some(Target::AddsAtMost(256.0))).measuring(Measure::Tls),

    application("fftw", "FFTW, 64×64 transforms on 2 threads",
        Application::Sum(Source::FFTW, "transform", 10_000)),
    application("sqlite", "SQLite, a connection for each of 2 threads",
        Application::Sum(Source::SQLITE, "store", 80_000)),
    application("java-executor", "Java executor, 2 threads",
        Application::Sum(Source::Java, "submit", 50_000)),
    application("openssl-digest", "OpenSSL digests, 2 threads",
        Application::Sum(Source::OPENSSL, "digest", 2_000_000)),
    application("openssl-certificate", "OpenSSL certificate parsing, 2 threads",
        Application::Sum(Source::OPENSSL, "certificate", 6_000)),
    application("node-files", "Node `fs.promises.readFile`, 2 at a time",
        Application::Sum(Source::Node, "read", 7_000)),
    application("python-asyncio", "Python `asyncio.to_thread`",
        Application::Sum(Source::Python, "asyncio", 7_000)),
    application("python-queue", "Python `queue.Queue`, 4 producers and 4 consumers",
        Application::Sum(Source::Python, "pipeline", 150_000)),
    application("python-pool", "Python `ThreadPoolExecutor`, one job at a time",
        Application::Sum(Source::Python, "pool", 10_000)),
    application("sysbench-mutex", "sysbench `mutex`, 8 threads, as it comes",
        Application::SysbenchMutex),
    application("sysbench-mutex-hot", "sysbench `mutex`, 8 threads, one mutex and no other work",
        Application::SysbenchHotMutex),
    application("sysbench-threads", "sysbench `threads`, 8 threads",
        Application::SysbenchThreads),
    application("rocksdb-fill", "RocksDB `db_bench fillrandom`, 8 threads",
        Application::RocksDbFill),
    application("rocksdb-read", "RocksDB `db_bench readrandom`, 8 threads",
        Application::RocksDbRead("readrandom")),
    application("rocksdb-read-write", "RocksDB `db_bench readwhilewriting`, 8 threads",
        Application::RocksDbRead("readwhilewriting")),
    application("rocksdb-cache", "RocksDB `cache_bench`, 8 threads",
        Application::RocksDbCache),
    application("memcached", "memcached on loopback, 4 threads and 4 clients",
        Application::Memcached),
    application("zstd", "zstd, 4 threads, for each KiB",
        Application::Compressor("zstd", "-q -T4 -9 -B1MiB"))
        .observed(&[Unpinned, Check, Profile], 1.1),
    application("xz", "xz, 4 threads, for each KiB",
        Application::Compressor("xz", "-T4 -0 --block-size=1MiB")),
    application("pigz", "pigz, 4 threads, for each KiB",
        Application::Compressor("pigz", "-p4")),
    application("sort", "GNU sort, 4 threads, for each KiB",
        Application::Sort),
];

pub fn listing() -> String {
    let mut text = String::new();
    for workload in WORKLOADS {
        let conditions: Vec<_> = workload.conditions.iter().copied().map(spelling).collect();
        let (name, title) = (workload.name, workload.title);
        text += &format!("{name:20} {title} ({})\n", conditions.join(", "));
    }
    text
}
