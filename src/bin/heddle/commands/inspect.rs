//! `heddle inspect`: what every thread of a running process is doing.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

use super::options::Format;
use crate::check::JSON_VERSION;
use crate::exit;
use crate::inspect::{self, Inspection, Watchdog};
use crate::report::{Destination, Spared};

#[derive(clap::Args)]
pub struct Args {
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Write the report to FILE instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The process, or any of its threads
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(i32::MAX)))]
    pid: u32,
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    command: &'static str,
    #[serde(flatten)]
    inspection: &'a Inspection,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let mut destination = Destination::open(
        args.output.as_deref(),
        &mut Spared::new(),
        anstream::stdout(),
    )?;

    let watchdog = Watchdog::start(args.pid)?;
    let inspection = inspect::process(args.pid)?;
    // Source files are read here. Whoever reads the report may then take any time.
    let text = (args.format == Format::Text).then(|| inspection.text());
    drop(watchdog);
    match text {
        Some(text) => destination.text(&text)?,
        None => destination.json(&Json {
            version: JSON_VERSION,
            command: "inspect",
            inspection: &inspection,
        })?,
    }
    Ok(match inspection.findings.len() {
        0 => ExitCode::SUCCESS,
        _ => exit::FINDINGS.into(),
    })
}
