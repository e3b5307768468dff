//! What one run measures, and what is asked of it.

use serde::{Deserialize, Serialize};

/// One run. The first two times are for each operation.
#[derive(Default, Serialize, Deserialize)]
pub struct Sample {
    pub time_ns: f64,
    pub cpu_ns: f64,
    pub operations: u64,
    /// The 99.9th percentile.
    pub tail_wait_ns: Option<f64>,
    pub worst_wait_ns: Option<f64>,
    pub resident_bytes: Option<f64>,
    pub tls_bytes: Option<f64>,
}

/// Which part of a sample a row compares. Less is better in each.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Measure {
    Time,
    Cpu,
    WorstWait,
    Resident,
    Tls,
}

impl Measure {
    pub fn of(self, sample: &Sample) -> Option<f64> {
        match self {
            Self::Time => Some(sample.time_ns),
            Self::Cpu => Some(sample.cpu_ns),
            Self::WorstWait => sample.worst_wait_ns,
            Self::Resident => sample.resident_bytes,
            Self::Tls => sample.tls_bytes,
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Target {
    /// glibc's median over heddle's.
    SpeedAtLeast(f64),
    /// heddle's median over glibc's.
    CostAtMost(f64),
    /// heddle's median less glibc's.
    AddsAtMost(f64),
    /// The median of the best of glibc and the rivals, over heddle's.
    AgainstBestAtLeast(f64),
    /// heddle's median over the limit's.
    OverLimitAtMost(f64),
    /// heddle's CPU time over glibc's.
    CpuAtMost(f64),
    /// heddle's 99.9th percentile of waits over glibc's, unless it is as short as `or_ns`.
    TailAtMost { ratio: f64, or_ns: f64 },
}
