//! The command line.

use std::path::PathBuf;

use clap::{Parser, Subcommand, value_parser};

use crate::catalogue::Suite;
use crate::condition::Condition;
use crate::peers::Implementation;

const REPETITIONS: u32 = 7;
const DURATION_MS: u32 = 120;

/// Compares heddle with glibc, musl, nsync and parking_lot.
#[derive(Parser)]
#[command(name = "compare", bin_name = "compare", disable_help_subcommand = true)]
pub struct Options {
    /// Workloads to run, by name or by a pattern such as 'rwlock-*' [default: all]
    #[arg(value_name = "WORKLOAD", value_delimiter = ',')]
    pub workloads: Vec<String>,

    /// Run only this half of the workloads
    #[arg(short, long)]
    pub suite: Option<Suite>,

    /// Conditions to run in. A named workload also runs in those that are not among its usual ones
    #[arg(
        short,
        long = "condition",
        value_name = "CONDITION",
        value_delimiter = ','
    )]
    pub conditions: Vec<Condition>,

    /// Peers to run. Unless named, all but glibc and heddle run only pinned
    #[arg(short, long = "peer", value_name = "PEER", value_delimiter = ',')]
    pub peers: Vec<Implementation>,

    /// A libheddle.so to measure in place of this build's. Repeat it to compare builds
    #[arg(short, long = "library", value_name = "[NAME=]FILE")]
    pub libraries: Vec<String>,

    /// Runs of each workload on each peer
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u32).range(1..=10_000))]
    #[arg(default_value_t = REPETITIONS, default_value_if("smoke", "true", "1"))]
    pub repetitions: u32,

    /// Milliseconds over which a run measures throughput. Applications scale their work to match
    #[arg(short, long, value_name = "MS", value_parser = value_parser!(u32).range(1..=60_000))]
    #[arg(default_value_t = DURATION_MS, default_value_if("smoke", "true", "1"))]
    pub duration: u32,

    /// Only show that each workload runs and holds its invariant (applications with --suite)
    #[arg(long)]
    pub smoke: bool,

    /// Print each command that is run, and its result
    #[arg(short, long)]
    pub verbose: bool,

    /// List the workloads
    #[arg(long)]
    pub list: bool,

    /// Measure nothing, and report on this saved JSON
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["workloads", "suite", "conditions", "peers", "libraries"])]
    #[arg(conflicts_with_all = ["repetitions", "duration", "smoke"])]
    pub from: Option<PathBuf>,

    /// Give each peer a line of its own, with its CPU time and waits
    #[arg(long)]
    pub details: bool,

    /// Write the report, with every sample, as JSON
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,

    /// Draw the applications and the main workloads, as SVG
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,

    /// Passed by `cargo bench`.
    #[arg(long = "bench", hide = true)]
    _bench: bool,

    #[command(subcommand)]
    pub helper: Option<Helper>,
}

impl Options {
    /// The share of its usual work that an application is given.
    pub fn scale(&self) -> f64 {
        f64::from(self.duration) / f64::from(DURATION_MS)
    }
}

/// Processes that the benchmark starts from its own executable.
#[derive(Subcommand)]
pub enum Helper {
    /// Runs a C workload on parking_lot.
    #[command(hide = true)]
    ParkingLot {
        library: PathBuf,
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Occupies a CPU until killed.
    #[command(hide = true)]
    Busy,
}
