//! RocksDB's own benchmarks. They time themselves, without opening and closing the database.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::job::{Job, THREADS, number_after, sample};
use crate::process;
use crate::sample::Sample;

/// `db_bench` seeds itself from the clock unless told otherwise.
const COMMON: &str = "--seed=1 --compression_type=none --progress_reports=false";

/// Runs one benchmark in which each thread does `each` operations, and returns its line of results.
fn db_bench(
    job: &Job,
    database: &Path,
    benchmark: &str,
    arguments: &str,
    each: u64,
) -> Result<(Sample, String)> {
    let arguments = format!("{COMMON} --benchmarks={benchmark} --threads={THREADS} {arguments}");
    let finished = (job.launcher).run(job.command(&arguments)?.arg("--db").arg(database))?;
    // NAME : 4.345 micros/op 853169 ops/sec 0.023 seconds 20000 operations; ...
    let output = finished.text();
    let line = (output.lines().find(|line| line.starts_with(benchmark)))
        .with_context(|| format!("db_bench reported no {benchmark}"))?;
    let operations = THREADS * each;
    let done = number_after(line, "seconds")?;
    ensure!(
        done == operations as f64,
        "not {operations} operations: {line}"
    );
    let elapsed = Duration::try_from_secs_f64(done / number_after(line, "micros/op")?)?;
    Ok((sample(operations, elapsed, finished.cpu), line.to_owned()))
}

pub fn fill(job: &Job) -> Result<Sample> {
    let database = tempfile::tempdir_in(&job.workspace.folder)?;
    let writes = job.workspace.scaled(20_000);
    let arguments = format!("--num={writes}");
    let (sample, _) = db_bench(job, database.path(), "fillrandom", &arguments, writes)?;

    let mut reopen = process::command(job.program);
    reopen.args(COMMON.split(' '));
    reopen.args(["--use_existing_db", "--benchmarks=readseq"]);
    let output = process::run(reopen.arg("--db").arg(database.path()))?.text();
    let line = (output.lines().find(|line| line.starts_with("readseq")))
        .context("db_bench reported no readseq")?;
    // Eight times as many random writes as keys miss one key in three thousand.
    let keys = number_after(line, "seconds")?;
    ensure!(
        (0.95..=1.0).contains(&(keys / writes as f64)),
        "the database has {keys} keys of {writes}"
    );
    Ok(sample)
}

pub fn read(job: &Job, benchmark: &str) -> Result<Sample> {
    let database = tempfile::tempdir_in(&job.workspace.folder)?;
    let keys = format!("--num={}", job.workspace.scaled(30_000));
    let mut load = process::command(job.program);
    load.args(COMMON.split(' '));
    load.args([&keys, "--benchmarks=fillseq,flush", "--db"]);
    process::run(load.arg(database.path()))?;

    let reads = job.workspace.scaled(80_000);
    let arguments = format!("--use_existing_db {keys} --reads={reads}");
    let (sample, line) = db_bench(job, database.path(), benchmark, &arguments, reads)?;
    let all_found = format!("({reads} of {reads} found)");
    ensure!(line.contains(&all_found), "keys are missing: {line}");
    Ok(sample)
}

/// Lookups, insertions and erasures in the sharded LRU cache.
pub fn cache(job: &Job) -> Result<Sample> {
    let each = job.workspace.scaled(200_000);
    let arguments = format!(
        "--threads={THREADS} --ops_per_thread={each} --cache_size=4194304 --value_bytes=64"
    );
    let finished = job.launcher.run(&mut job.command(&arguments)?)?;
    let output = finished.text();
    let operations = THREADS * each;
    let done = number_after(&output, "Count:")?;
    ensure!(
        done == operations as f64,
        "{done} operations of {operations} ran"
    );
    let elapsed = Duration::try_from_secs_f64(done / number_after(&output, "parallel ops/sec =")?)?;
    Ok(sample(operations, elapsed, finished.cpu))
}
