//! sysbench's tests of mutexes and threads.

use anyhow::{Result, ensure};

use super::job::{Job, THREADS, number_after, sample};
use crate::sample::Sample;

fn sysbench(job: &Job, arguments: &str, events: u64, operations: u64) -> Result<Sample> {
    let arguments = format!("{arguments} --threads={THREADS} --time=0 run");
    let finished = job.launcher.run(&mut job.command(&arguments)?)?;
    let done = number_after(&finished.text(), "total number of events:")?;
    ensure!(done == events as f64, "{done} events of {events} ran");
    Ok(sample(operations, finished.elapsed, finished.cpu))
}

/// An operation is a lock, with the empty loop that sysbench runs before it.
pub fn mutex(job: &Job, locks: u64, arguments: &str) -> Result<Sample> {
    let locks = job.workspace.scaled(locks);
    let arguments = format!("mutex --mutex-locks={locks} {arguments}");
    sysbench(job, &arguments, THREADS, THREADS * locks)
}

/// An operation is an event: a thousand yields, each under a lock.
pub fn threads(job: &Job) -> Result<Sample> {
    let events = job.workspace.scaled(1000);
    sysbench(job, &format!("threads --events={events}"), events, events)
}
