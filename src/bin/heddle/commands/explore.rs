//! `heddle explore`: runs one thread at a time, under a new schedule each run.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;

use super::options::{Checking, Format, random_seed};
use crate::exit;
use crate::explore::outcome::{Method, Outcome};
use crate::explore::saved::{End, Saved};
use crate::explore::search::{self, Search};
use crate::explore::shrink::shrink;
use crate::explore::{Clocks, Fate, Runner, Schedule, Streams, html, text};
use crate::findings::Suppressions;
use crate::launch::Input;
use crate::library::OBSERVING;
use crate::report::{Output, Progress, printable, quoted, say};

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
        Some((saved, schedule)) => (replay(&mut runner, saved, schedule)?, None),
        None => explore(&mut runner, args)?,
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
    let failures = [saving, paging, Some(reporting)]
        .into_iter()
        .flatten()
        .filter_map(Result::err);
    Ok(
        match failures.inspect(|it| say(format_args!("{it:#}"))).count() {
            0 => outcome.code(),
            _ => exit::FAILED.into(),
        },
    )
}

fn explore(runner: &mut Runner, args: &Args) -> Result<(Outcome, Option<Saved>)> {
    let (method, usual_runs) = match args.preemptions {
        Some(preemptions) => (Method::Exhaustive { preemptions }, EXHAUSTIVE_RUNS),
        None => (
            Method::Random {
                seed: args.seed.unwrap_or_else(random_seed),
            },
            RANDOM_RUNS,
        ),
    };
    let most = args.runs.unwrap_or(usual_runs);
    let progress = Progress::new("explore");
    let Search {
        runs,
        reported,
        mut run,
        is_exhausted,
    } = match method {
        Method::Random { seed } => search::random(runner, most, seed, &progress)?,
        _ => search::exhaustive(runner, most, args.preemptions.unwrap_or(0), &progress)?,
    };
    let has_failed = !run.has_passed() && !run.is_void();
    let mut output = (!run.has_passed()).then(|| runner.output()).transpose()?;
    let mut schedule = run.schedule();
    let mut repeats = None;
    // To wait for the time limit again would show nothing new.
    if has_failed && run.fate != Fate::Overdue {
        progress.announce("a run has failed; looking for a shorter schedule");
        let shrunk = shrink(runner, &run)?;
        drop(progress);
        repeats = Some(false);
        if let Some(shrunk) = shrunk {
            let again = runner.replay(&shrunk, Streams::Shown)?;
            if again.symptom() == run.symptom() {
                (run, schedule, output, repeats) = (again, shrunk, None, Some(true));
            }
        }
        repeats = repeats.filter(|_| !runner.is_interrupted());
    }
    let (clocks, end) = (runner.clocks, End::of(&run));
    let saved = (run
        .process
        .as_ref()
        .filter(|_| has_failed && args.save.is_some()))
    .map(|process| Saved::new(&schedule, clocks, end, process, runner.symbols()));
    let mut outcome = Outcome::new(method, run, runner.symbols());
    (outcome.runs, outcome.run, outcome.exhausted) = (runs, reported, is_exhausted);
    (outcome.output, outcome.repeats) = (output, repeats);
    outcome.replay = has_failed.then(|| repeat_command(args, method));
    outcome.needs_input = runner.input.has_content();
    outcome.is_saved = saved.is_some();
    Ok((outcome, saved))
}

fn repeat_command(args: &Args, method: Method) -> String {
    let file = |flag, path: &Path| format!("{flag}={}", quoted(&path.to_string_lossy()));
    let runs = args
        .runs
        .map(|runs| format!(" --runs {runs}"))
        .unwrap_or_default();
    let how = match (&args.save, method) {
        (Some(path), _) => file("--replay", path),
        (None, Method::Exhaustive { preemptions }) => format!("--preemptions {preemptions}{runs}"),
        (None, Method::Random { seed }) => format!("--seed {seed}{runs}"),
        (None, Method::Replay) => unreachable!("a replay is repeated by its own command"),
    };
    format!("heddle explore {how}{}", args.checking.as_typed())
}

fn replay(runner: &mut Runner, saved: &Saved, schedule: &Schedule) -> Result<Outcome> {
    let run = runner.replay(schedule, Streams::Shown)?;
    let end = End::of(&run);
    let divergence = (run.process.as_ref().filter(|_| !run.is_void()))
        .and_then(|process| saved.divergence(process, Some(&end), runner.symbols()));
    let mut outcome = Outcome::new(Method::Replay, run, runner.symbols());
    divergence.into_iter().for_each(|it| outcome.diverge(it));
    Ok(outcome)
}

fn debug(runner: &mut Runner, saved: &Saved, schedule: &Schedule) -> Result<ExitCode> {
    let ending = runner.debug(schedule, |process, symbols| {
        if let Some(divergence) = saved.divergence(process, None, symbols) {
            say(printable(&text::diverged(&divergence)));
        }
    })?;
    Ok(ending.code())
}
