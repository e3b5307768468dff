//! `heddle profile`: ranks locks by the time that threads waited for them.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use super::options::{Format, Program, Report};
use crate::exit;
use crate::library::OBSERVING;
use crate::profile::{Collector, Profile, html, text, trace};
use crate::report::{Output, say};
use crate::supervise::{self, Mode};

type Render = fn(&Profile, &mut dyn Write) -> io::Result<()>;

#[derive(clap::Args)]
pub struct Args {
    /// Also write a self-contained page with the ranking and a timeline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Also write a trace that Perfetto opens
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// How many rows each table of the text report has
    #[arg(long, value_name = "N", default_value = "10")]
    top: std::num::NonZeroUsize,

    #[command(flatten)]
    report: Report,

    #[command(flatten)]
    program: Program,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let launch = args.program.prepare(&OBSERVING)?;
    let mut spared = launch.files();
    let mut destination = args.report.open(&mut spared)?;
    let mut exports = Vec::new();
    for (path, flag, render) in [
        (&args.html, "--html", html::write as Render),
        (&args.trace, "--trace", trace::write),
    ] {
        if let Some(path) = path {
            exports.push((Output::reserve(path, flag, &mut spared)?, render));
        }
    }

    let mut collector = Collector::default();
    let outcome = supervise::run(&launch, Mode::Profile, &mut collector)?;
    let profile = collector.finish(&args.program.command, outcome);

    // A run cannot be had again, so one output that fails must not cost the others.
    let reported = match args.report.format {
        Format::Text => destination.text(&text::report(&profile, args.top.get())),
        Format::Json => destination.json(&profile),
    };
    let exported =
        (exports.into_iter()).map(|(output, render)| output.export(|out| render(&profile, out)));
    let mut is_complete = profile.bypasses.is_empty();
    for failure in exported.chain([reported]).filter_map(Result::err) {
        say(format_args!("{failure:#}"));
        is_complete = false;
    }

    Ok(if is_complete {
        profile.ending.code()
    } else {
        exit::FAILED.into()
    })
}
