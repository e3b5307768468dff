//! The results, as they are saved. A report holds all that its tables and chart need.

pub mod chart;
mod machine;
pub mod table;
mod units;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::condition::Condition;
use crate::peers::{BASELINE, LIMIT};
use crate::sample::{Measure, Sample, Target};
use machine::Machine;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Report {
    version: u32,
    heddle_version: String,
    machine: Machine,
    pub repetitions: u32,
    duration_ms: u32,
    /// The benchmark itself, and with it parking_lot and the `heddle` command, was optimised.
    optimised: bool,
    left_out: Vec<String>,
    pub rows: Vec<Row>,
}

/// A workload in a condition.
#[derive(Serialize, Deserialize)]
pub struct Row {
    pub name: String,
    pub title: String,
    pub group: Group,
    pub condition: Condition,
    pub measure: Measure,
    pub target: Option<Target>,
    #[serde(default)]
    pub further_targets: Vec<Target>,
    pub cells: Vec<Cell>,
}

/// One peer's part of a row. It has a summary or a failure, never both.
#[derive(Serialize, Deserialize)]
pub struct Cell {
    peer: String,
    is_heddle: bool,
    summary: Option<Summary>,
    pub failure: Option<String>,
    samples: Vec<Sample>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Summary {
    /// Of the row's measure, as are the quartiles.
    median: f64,
    quartiles: [f64; 2],
    median_cpu_ns: f64,
    median_tail_wait_ns: Option<f64>,
    median_worst_wait_ns: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Group {
    Headline,
    Floor,
    Overhead,
    Applications,
}

impl Report {
    pub fn new(duration_ms: u32, left_out: Vec<String>) -> Result<Self> {
        Ok(Self {
            version: VERSION,
            heddle_version: env!("CARGO_PKG_VERSION").to_owned(),
            machine: Machine::describe()?,
            repetitions: 0,
            duration_ms,
            optimised: !cfg!(debug_assertions),
            left_out,
            rows: Vec::new(),
        })
    }

    pub fn load(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct AnyVersion {
            version: u32,
        }
        let load = || {
            let text = fs::read_to_string(path)?;
            let AnyVersion { version } = serde_json::from_str(&text)?;
            ensure!(
                version == VERSION,
                "its version is {version}, not {VERSION}"
            );
            Ok(serde_json::from_str(&text)?)
        };
        load().with_context(|| format!("cannot read the report {}", path.display()))
    }

    pub fn to_json(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }

    pub fn failures(&self) -> impl Iterator<Item = (&Row, &Cell, &str)> {
        self.rows.iter().flat_map(|row| {
            let cells = row.cells.iter();
            cells.filter_map(move |cell| Some((row, cell, cell.failure.as_deref()?)))
        })
    }
}

impl Row {
    fn cell(&self, peer: &str) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.peer == peer)
    }

    /// glibc's median and then the cell's.
    fn medians(&self, cell: &Cell) -> Option<(f64, f64)> {
        Some((self.cell(BASELINE)?.summary?.median, cell.summary?.median))
    }

    /// The lowest median of glibc and the rivals, if any rival ran.
    fn best(&self) -> Option<f64> {
        let rivals = (self.cells.iter()).filter(|cell| !cell.is_heddle && cell.peer != LIMIT);
        let medians: Vec<f64> = rivals
            .filter_map(|cell| Some(cell.summary?.median))
            .collect();
        medians
            .iter()
            .copied()
            .reduce(f64::min)
            .filter(|_| medians.len() > 1)
    }

    fn limit(&self) -> Option<f64> {
        Some(self.cell(LIMIT)?.summary?.median)
    }

    /// Each target that can be judged for a build of heddle, and whether it is met.
    fn verdicts(&self, cell: &Cell) -> Vec<(Target, bool)> {
        let judge = |&target: &Target| Some((target, self.meets(cell, target)?));
        let targets = self.target.iter().chain(&self.further_targets);
        targets
            .filter(|_| cell.is_heddle)
            .filter_map(judge)
            .collect()
    }

    fn meets(&self, cell: &Cell, target: Target) -> Option<bool> {
        let (glibc, own) = (self.cell(BASELINE)?.summary?, cell.summary?);
        Some(match target {
            Target::SpeedAtLeast(ratio) => glibc.median >= own.median * ratio,
            Target::CostAtMost(ratio) => own.median <= glibc.median * ratio,
            Target::AddsAtMost(extra) => own.median <= glibc.median + extra,
            Target::AgainstBestAtLeast(ratio) => self.best()? >= own.median * ratio,
            Target::OverLimitAtMost(ratio) => own.median <= self.limit()? * ratio,
            Target::CpuAtMost(ratio) => own.median_cpu_ns <= glibc.median_cpu_ns * ratio,
            Target::TailAtMost { ratio, or_ns } => {
                own.median_tail_wait_ns? <= or_ns.max(glibc.median_tail_wait_ns? * ratio)
            }
        })
    }
}

/// The first cell of each peer that has one in `rows`.
fn peers<'a>(rows: &[&'a Row]) -> Vec<&'a Cell> {
    let mut peers: Vec<&Cell> = Vec::new();
    for cell in rows.iter().flat_map(|row| &row.cells) {
        if peers.iter().all(|known| known.peer != cell.peer) {
            peers.push(cell);
        }
    }
    peers
}

impl Cell {
    pub fn new(peer: &str, is_heddle: bool) -> Self {
        Self {
            peer: peer.to_owned(),
            is_heddle,
            summary: None,
            failure: None,
            samples: Vec::new(),
        }
    }

    pub fn add(&mut self, sample: Sample, measure: Measure) {
        self.samples.push(sample);
        self.summary = self.summarise(measure);
    }

    pub fn fail(&mut self, reason: String) {
        self.summary = None;
        self.failure = Some(reason);
    }

    fn summarise(&self, measure: Measure) -> Option<Summary> {
        let quantile = |share| self.quantile(|sample| measure.of(sample), share);
        Some(Summary {
            median: quantile(0.5)?,
            quartiles: [quantile(0.25)?, quantile(0.75)?],
            median_cpu_ns: self.quantile(|sample| Some(sample.cpu_ns), 0.5)?,
            median_tail_wait_ns: self.quantile(|sample| sample.tail_wait_ns, 0.5),
            median_worst_wait_ns: self.quantile(|sample| sample.worst_wait_ns, 0.5),
        })
    }

    /// Interpolates between the two nearest samples.
    fn quantile(&self, value: impl Fn(&Sample) -> Option<f64>, share: f64) -> Option<f64> {
        let mut values: Vec<f64> = self.samples.iter().filter_map(value).collect();
        values.sort_by(f64::total_cmp);
        let place = values.len().checked_sub(1)? as f64 * share;
        let (below, above) = (values[place as usize], values[place.ceil() as usize]);
        Some(below + (above - below) * place.fract())
    }
}
