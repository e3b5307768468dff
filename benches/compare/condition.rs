//! The conditions that a workload can run in.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Condition {
    /// Threads pinned round-robin to the CPUs
    Pinned,
    /// Threads placed by the scheduler
    Unpinned,
    /// The whole process on one CPU
    OneCpu,
    /// Beside an unrelated busy process on each CPU
    Busy,
    /// With every second thread at the lowest priority
    Niced,
    /// With HEDDLE_SPIN=off
    SpinOff,
    /// Under `heddle check`
    Check,
    /// Under `heddle profile`
    Profile,
}

impl Condition {
    /// The `heddle` subcommand that starts the program, if any.
    pub fn subcommand(self) -> Option<&'static str> {
        match self {
            Self::Check => Some("check"),
            Self::Profile => Some("profile"),
            _ => None,
        }
    }
}

/// How a value is spelt on the command line.
pub fn spelling(value: impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no value is skipped");
    value.get_name().to_owned()
}
