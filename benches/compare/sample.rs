//! What one run measures, and what is asked of it.

use serde::{Deserialize, Serialize};

/// One run. The first two times are for each operation.
#[derive(Default, Serialize, Deserialize)]
pub struct Sample {
    pub time_ns: f64,
    pub cpu_ns: f64,
    pub operations: u64,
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

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Target {
    /// glibc's median over heddle's.
    SpeedAtLeast(f64),
    /// heddle's median over glibc's.
    CostAtMost(f64),
    /// heddle's median less glibc's.
    AddsAtMost(f64),
}
