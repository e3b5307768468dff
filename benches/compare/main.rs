//! Compares heddle with glibc and other peers. `benches/README.md` describes the method.

mod applications;
mod catalogue;
mod condition;
mod micro;
mod options;
mod parking;
mod peers;
mod plan;
mod process;
mod report;
mod sample;
mod schedule;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use clap::Parser;

use options::{Helper, Options};
use report::Report;

fn main() -> ExitCode {
    // `cargo test --benches` passes no arguments, where `cargo bench` passes `--bench`.
    let options = if env::args_os().len() == 1 && env::var_os("CARGO_MANIFEST_DIR").is_some() {
        Options::parse_from(["compare", "--smoke"])
    } else {
        Options::parse()
    };
    match run(&options) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    match &options.helper {
        Some(Helper::ParkingLot { library, arguments }) => return parking::run(library, arguments),
        Some(Helper::Busy) => process::stay_busy(),
        None => {}
    }
    if options.list {
        print!("{}", catalogue::listing());
        return Ok(());
    }

    let report = match &options.from {
        Some(path) => Report::load(path)?,
        None => measure(options)?,
    };
    print!("{}", report::table::render(&report, options.details));
    if let Some(path) = &options.json {
        write(path, &report.to_json()?)?;
    }
    if let Some(path) = &options.chart {
        write(path, &report::chart::render(&report)?)?;
    }
    let failures = report.failures().count();
    ensure!(failures == 0, "failed measurements: {failures}");
    Ok(())
}

fn measure(options: &Options) -> Result<Report> {
    let folder = build_folder()?;
    let plan = plan::make(options, &folder)?;
    if options.smoke {
        return schedule::run(options, &plan, |_| Ok(()));
    }
    // Saved after each round, so that an interrupted run still has something to show.
    let latest = folder.join("latest.json");
    let report = schedule::run(options, &plan, |report| write(&latest, &report.to_json()?))?;
    eprintln!("saved in {}", latest.display());
    Ok(report)
}

/// Where the C workloads are built, beside a link that spares finding this program's hashed name.
fn build_folder() -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compare");
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let link = folder.join("compare");
    // Missing the first time; any other trouble shows in the next step.
    let _ = fs::remove_file(&link);
    std::os::unix::fs::symlink(env::current_exe()?, &link)
        .with_context(|| format!("cannot create {}", link.display()))?;
    Ok(folder)
}

fn write(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}
