//! Builds and runs the C workloads.

use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::catalogue::Workload;
use crate::condition::{Condition, spelling};
use crate::peers::{Implementation, Launcher};
use crate::process;
use crate::sample::{Measure, Sample};

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/workloads");
const LIMIT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/limit.c");

/// Position independence makes a function's address the one that the dynamic linker bound, which is
/// how a run knows who served it. Without a PLT, each call is one indirect call on every peer. The
/// alignment keeps an edit from moving the other loops' times.
const FLAGS: &str = "-O2 -g -Wall -Wextra -Werror -D_GNU_SOURCE -pthread -fPIC \
                     -fno-plt -fvisibility=hidden -falign-functions=64";

fn compiler(implementation: Implementation) -> String {
    match implementation {
        Implementation::Musl => "musl-gcc".to_owned(),
        _ => process::c_compiler(),
    }
}

/// The Debian package that a peer needs, if it is not installed.
pub fn missing_package(implementation: Implementation) -> Option<&'static str> {
    let (package, header) = match implementation {
        Implementation::Musl => ("musl-tools", "pthread.h"),
        Implementation::Nsync => ("libnsync-dev", "nsync.h"),
        _ => return None,
    };
    (!process::has_header(&compiler(implementation), header)).then_some(package)
}

/// Builds the workloads in `folder`, unless they are there and up to date.
pub fn build(implementation: Implementation, folder: &Path) -> Result<PathBuf> {
    let (build, flags) = match implementation {
        // They are preloaded into the very same program.
        Implementation::Glibc | Implementation::Heddle | Implementation::Limit => {
            (Implementation::Glibc, "-pie")
        }
        Implementation::Musl => (implementation, "-pie"),
        Implementation::Nsync => (implementation, "-pie -DPEER_NSYNC -lnsync"),
        Implementation::ParkingLot => (implementation, "-shared -DPEER_PARKING_LOT"),
    };
    let output = folder.join(format!("workloads-{}", spelling(build)));
    let mut sources = fs::read_dir(SOURCES)
        .with_context(|| format!("cannot read {SOURCES}"))?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    sources.sort();
    // The flags are in this program.
    let inputs = sources.iter().cloned().chain([env::current_exe()?]);
    if inputs.map(|path| modified(&path)).max() < Some(modified(&output)) {
        return Ok(output);
    }

    eprintln!("building {}", output.display());
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    process::run(
        process::command(compiler(build))
            .args(FLAGS.split_whitespace())
            .args(sources)
            .args(flags.split(' '))
            .arg("-o")
            .arg(&output),
    )
    .with_context(|| format!("cannot build the workloads for {}", build.name()))?;
    Ok(output)
}

/// Builds the library that shows the limit, in `folder`.
pub fn build_limit(folder: &Path) -> Result<PathBuf> {
    let output = folder.canonicalize()?.join("limit.so");
    process::run(
        process::command(process::c_compiler())
            .args(FLAGS.split_whitespace())
            .args(["-fvisibility=default", "-shared", LIMIT, "-o"])
            .arg(&output),
    )
    .context("cannot build the limit")?;
    Ok(output)
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|data| data.modified()).ok()
}

pub fn run(
    launcher: &Launcher,
    workload: &Workload,
    arguments: &str,
    duration: u32,
) -> Result<Sample> {
    let peer = launcher.peer;
    let mut command;
    if peer.implementation == Implementation::ParkingLot {
        command = launcher.command(env::current_exe()?)?;
        command.arg("parking-lot").arg(&peer.workloads);
    } else {
        command = launcher.command(&peer.workloads)?;
    }
    command.args(arguments.split(' '));

    let long = duration * workload.stretch;
    let (warm, measure, waits) = match workload.measure {
        Measure::Time | Measure::Cpu => (duration / 8, long, duration / 4),
        Measure::WorstWait => (duration / 8, duration / 4, long),
        Measure::Resident | Measure::Tls => (0, 0, 0),
    };
    for (option, milliseconds) in [("--warm", warm), ("--measure", measure), ("--waits", waits)] {
        command.arg(option).arg(milliseconds.to_string());
    }
    command.args(match launcher.condition {
        Condition::Unpinned => Some("--unpinned"),
        Condition::Niced => Some("--niced"),
        _ => None,
    });

    let output = launcher.run(&mut command)?.text();
    let (json, server) = (output.trim_end().split_once("\nserved by "))
        .with_context(|| format!("unexpected output: {output}"))?;
    launcher.check_server(Path::new(server))?;
    let sample: Sample = serde_json::from_str(json)?;
    ensure!(sample.operations > 0, "no operation finished");
    Ok(sample)
}
