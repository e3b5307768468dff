//! How many runs of a small program `heddle explore` makes in a second, beside `heddle shake`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use procfs::{CpuInfo, Current};

const ROUNDS: u32 = 7;
/// In each round.
const EXPLORED_RUNS: u32 = 1000;
const SHAKEN_RUNS: u32 = 100;
/// Either is enough.
const TARGET_RATE: f64 = 500.0;
const TARGET_RATIO: f64 = 10.0;

fn main() -> Result<()> {
    // `cargo test --bench schedules` only tries it out.
    let is_measured = env::args().any(|argument| argument == "--bench");
    let (rounds, share) = if is_measured { (ROUNDS, 1) } else { (1, 50) };
    let (plain, instrumented) = (
        build("plain", &[])?,
        build("instrumented", &["-fsanitize=thread"])?,
    );
    let mut rows = [
        ("`shake`", "shake", &plain, SHAKEN_RUNS),
        ("`explore`", "explore", &plain, EXPLORED_RUNS),
        (
            "`explore`, with `-fsanitize=thread`",
            "explore",
            &instrumented,
            EXPLORED_RUNS,
        ),
    ]
    .map(|row| (row, Vec::new()));
    for round in 0..rounds {
        for ((_, subcommand, program, runs), rates) in &mut rows {
            rates.push(rate(subcommand, program, *runs / share, round * *runs)?);
            rates.sort_by(f64::total_cmp);
        }
    }

    let cpus = CpuInfo::current()?;
    let model = cpus.model_name(0).unwrap_or("unknown processor");
    println!(
        "{model}, {} CPUs; medians of {rounds} rounds\n",
        cpus.num_cores()
    );
    println!("| Command | Runs a second | Range | Against `shake` |\n|---|--:|--:|--:|");
    let median = |rates: &[f64]| rates[rates.len() / 2];
    let [shaken, explored, _] = rows.each_ref().map(|(_, rates)| median(rates));
    for ((name, ..), rates) in &rows {
        let (rate, least, most) = (median(rates), rates[0], rates[rates.len() - 1]);
        println!(
            "| {name} | {rate:.0} | {least:.0} to {most:.0} | {:.1}× |",
            rate / shaken
        );
    }
    let is_met = explored >= TARGET_RATE || explored >= TARGET_RATIO * shaken;
    let verdict = if is_met { "met" } else { "missed" };
    println!("\nThe target of {TARGET_RATE} a second, or {TARGET_RATIO}× `shake`, is {verdict}.");
    Ok(())
}

fn build(name: &str, flags: &[&str]) -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("schedules");
    fs::create_dir_all(&folder)?;
    let mut compiler = Command::new(env::var_os("CC").unwrap_or("cc".into()));
    compiler
        .args(["-O2", "-g", "-Wall", "-Wextra", "-Werror"])
        .args(flags);
    compiler.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/schedules.c"));
    let status = compiler.arg("-o").arg(folder.join(name)).status();
    ensure!(
        status.context("cannot run the C compiler")?.success(),
        "the program did not build"
    );
    Ok(folder.join(name))
}

fn rate(subcommand: &str, program: &Path, runs: u32, seed: u32) -> Result<f64> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_heddle"));
    command.args([
        subcommand,
        "--format=json",
        &format!("--runs={runs}"),
        &format!("--seed={seed}"),
    ]);
    let start = Instant::now();
    let output = command.arg(program).stdin(Stdio::null()).output()?;
    let elapsed = start.elapsed();
    let report: serde_json::Value = serde_json::from_slice(&output.stderr)?;
    ensure!(
        report["result"] == "passed" && report["runs"] == runs,
        "{subcommand}: {report}"
    );
    Ok(f64::from(runs) / elapsed.as_secs_f64())
}
