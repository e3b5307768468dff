//! `heddle check`: deadlocks, stalls, lock-order inversions and misuse.

use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

use super::options::{Checking, Format};
use crate::check::{JSON_VERSION, Verdict};
use crate::findings::Suppressions;
use crate::library::OBSERVING;
use crate::supervise::Mode;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    checking: Checking,
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    command: &'static str,
    #[serde(flatten)]
    verdict: &'a Verdict,
}

pub fn run(Args { checking }: &Args) -> Result<ExitCode> {
    let suppressions = Suppressions::read(checking.suppressions.as_deref())?;
    let launch = checking.program.prepare(&OBSERVING)?;
    let mut destination = checking.open_report(&launch)?;
    let verdict = checking
        .checker(&suppressions, &mut destination)
        .run(&launch, Mode::Check)?;
    match checking.report.format {
        Format::Text => {
            let (caveats, tally, ending) = (verdict.caveats(), verdict.tally(), verdict.ending());
            destination.text(&format!("{caveats}heddle check: {tally}; {ending}\n"))?;
        }
        Format::Json => destination.json(&Json {
            version: JSON_VERSION,
            command: "check",
            verdict: &verdict,
        })?,
    }
    Ok(verdict.code())
}
