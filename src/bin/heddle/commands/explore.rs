//! `heddle explore`: runs one thread at a time, under a new schedule each run.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use super::options::{Checking, Format, random_seed};
use crate::exit;
use crate::explore::course::{self, Way};
use crate::explore::saved::Saved;
use crate::explore::{Clocks, Runner, Schedule, html, text};
use crate::findings::Suppressions;
use crate::launch::Input;
use crate::library::OBSERVING;
use crate::report::{Output, printable, quoted, say};

const RANDOM_RUNS: u32 = 1000;
const EXHAUSTIVE_RUNS: u32 = 100_000;

#[derive(clap::Args)]
#[command(mut_arg("timeout", |it| it.help("End a run that lasts longer than this [default: 5]")))]
pub struct Args {
    /// How many schedules to try [default: 1000, or 100000 with --preemptions]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,

    /// The seed of the random schedules [default: random]
    #[arg(long, value_name = "S", conflicts_with = "preemptions")]
    seed: Option<u64>,

    /// Try every schedule with at most K forced switches, in place of random ones
    #[arg(long, value_name = "K")]
    preemptions: Option<u32>,

    /// Write the schedule that fails to FILE
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Run the program once, under the schedule in FILE
    #[arg(long, value_name = "FILE", conflicts_with_all = ["runs", "seed", "preemptions", "save"])]
    replay: Option<PathBuf>,

    /// Start gdb, in which each `run` is such a replay
    #[arg(long, requires = "replay")]
    #[arg(conflicts_with_all = ["html", "format", "output"])]
    gdb: bool,

    /// Also write the report as a self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    #[command(flatten)]
    checking: Checking,
}

impl Args {
    /// How to search, and for how many runs.
    fn search(&self) -> (Way, u32) {
        let seed = self.seed.unwrap_or_else(random_seed);
        let (way, usual_runs) = match self.preemptions {
            Some(preemptions) => (Way::Exhaustive { preemptions }, EXHAUSTIVE_RUNS),
            None => (Way::Random { seed }, RANDOM_RUNS),
        };
        (way, self.runs.unwrap_or(usual_runs))
    }
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let suppressions = Suppressions::read(args.checking.suppressions.as_deref())?;
    let saved = args.replay.as_deref().map(Saved::read).transpose()?;
    let mut launch = args.checking.program.prepare(&OBSERVING)?;
    launch.add_stand_in()?;
    let mut spared = args.checking.inputs(&launch);
    args.replay
        .iter()
        .for_each(|file| spared.add_input(file, "the schedule"));
    let mut destination = args.checking.report.open(&mut spared)?;
    let mut reserve = |path: &Option<PathBuf>, flag| {
        (path
            .as_ref()
            .map(|path| Output::reserve(path, flag, &mut spared)))
        .transpose()
    };
    let (save, page) = (
        reserve(&args.save, "--save")?,
        reserve(&args.html, "--html")?,
    );
    let clocks = saved
        .as_ref()
        .map_or_else(Clocks::now, |(it, _)| Ok(it.clocks))?;
    let input = if args.gdb {
        Input::Device
    } else {
        Input::take_over()?
    };
    let mut runner = Runner::new(&launch, &suppressions, args.checking.timeout, clocks, input)?;

    let (outcome, to_save) = match &saved {
        Some((saved, schedule)) if args.gdb => return debug(&mut runner, saved, schedule),
        Some((saved, schedule)) => (course::replay(&mut runner, saved, schedule)?, None),
        None => {
            let (way, runs) = args.search();
            let (mut outcome, saved) = course::explore(&mut runner, way, runs)?;
            outcome.replay = saved.is_some().then(|| repeat_command(args, way));
            outcome.is_saved = save.is_some();
            (outcome, saved)
        }
    };

    // One output that fails must not cost the others.
    let saving = save
        .zip(to_save)
        .map(|(file, saved)| file.export(|out| saved.write(out)));
    let command = args.checking.program.as_typed();
    let paging = page.map(|file| file.export(|out| html::write(&outcome, &command, out)));
    let reporting = match args.checking.report.format {
        Format::Text => destination.text(&text::report(&outcome)),
        Format::Json => destination.json(&outcome),
    };
    let mut code = outcome.code();
    for result in [saving, paging, Some(reporting)] {
        if let Some(Err(failure)) = result {
            say(format_args!("{failure:#}"));
            code = exit::FAILED.into();
        }
    }
    Ok(code)
}

fn repeat_command(args: &Args, way: Way) -> String {
    let runs = args.runs.map(|runs| format!(" --runs {runs}"));
    let runs = runs.unwrap_or_default();
    let how = match (&args.save, way) {
        (Some(path), _) => format!("--replay={}", quoted(&path.to_string_lossy())),
        (None, Way::Exhaustive { preemptions }) => format!("--preemptions {preemptions}{runs}"),
        (None, Way::Random { seed }) => format!("--seed {seed}{runs}"),
    };
    format!("heddle explore {how}{}", args.checking.as_typed())
}

fn debug(runner: &mut Runner, saved: &Saved, schedule: &Schedule) -> Result<ExitCode> {
    let ending = runner.debug(schedule, |process, symbols| {
        if let Some(divergence) = saved.divergence(process, None, symbols) {
            say(printable(&text::diverged(&divergence)));
        }
    })?;
    Ok(ending.code())
}
