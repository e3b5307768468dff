//! Python's queues and thread pools.

use anyhow::{Result, ensure};

use super::job::{Job, sample};
use crate::sample::Sample;

const QUEUES: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/benches/applications/queues.py"
);

pub fn pass_items(job: &Job, mode: &str, items: u64) -> Result<Sample> {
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
