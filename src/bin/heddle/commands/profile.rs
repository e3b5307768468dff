//! `heddle profile`: ranks locks by the time that threads waited for them.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};

use super::options::{Format, Program, Report};
use crate::exit;
use crate::library::OBSERVING;
use crate::profile::{Collector, Profile, html, text, trace};
use crate::supervise::{self, Mode};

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
    let mut destination = args.report.open()?;
    let page = Export::open(args.html.as_deref())?;
    let trace = Export::open(args.trace.as_deref())?;

    let mut collector = Collector::default();
    let outcome = supervise::run(&launch, Mode::Profile, &mut collector)?;
    let profile = collector.finish(&args.program.command, outcome);

    // A run cannot be had again, so one output that fails must not cost the others.
    let reported = match args.report.format {
        Format::Text => destination.text(&text::report(&profile, args.top.get())),
        Format::Json => destination.json(&profile),
    };
    let paged = page.write(&profile, html::write);
    let traced = trace.write(&profile, trace::write);
    reported.and(paged).and(traced)?;

    Ok(if profile.bypasses.is_empty() {
        profile.ending.code()
    } else {
        exit::FAILED.into()
    })
}

/// A file that may have been asked for. It is opened early, so that a bad path does not cost a run.
struct Export<'a>(Option<(&'a Path, File)>);

impl<'a> Export<'a> {
    fn open(path: Option<&'a Path>) -> Result<Self> {
        let create = |path| {
            Ok((
                path,
                File::create(path).with_context(|| cannot_write(path))?,
            ))
        };
        path.map(create).transpose().map(Self)
    }

    fn write(
        self,
        profile: &Profile,
        render: fn(&Profile, &mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let Some((path, file)) = self.0 else {
            return Ok(());
        };
        let mut stream = BufWriter::new(file);
        (render(profile, &mut stream).and_then(|()| stream.flush()))
            .with_context(|| cannot_write(path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {path:?}")
}
