//! `heddle shake`: checks a program again and again, under a new set of delays each time.

use std::process::ExitCode;

use anyhow::Result;
use nix::sys::signal::Signal;
use serde::Serialize;

use super::options::{Checking, Format, random_seed};
use crate::check::{self, Verdict};
use crate::findings::Suppressions;
use crate::launch::Input;
use crate::library::OBSERVING;
use crate::report::{ERROR, GOOD, Progress, counted, printable};
use crate::supervise::{Ending, Mode};

#[derive(clap::Args)]
pub struct Args {
    /// The seed of the first run; each further run adds 1 [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// How many times to run the program
    #[arg(long, value_name = "K", default_value_t = 100)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,

    #[command(flatten)]
    checking: Checking,
}

#[derive(Serialize)]
struct Report {
    version: u32,
    command: &'static str,
    result: Conclusion,
    /// How many runs were started. The seed and the verdict are those of the last.
    runs: u32,
    seed: u64,
    #[serde(flatten)]
    verdict: Verdict,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Conclusion {
    Passed,
    Failed,
    TimedOut,
    Interrupted,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let suppressions = Suppressions::read(args.checking.suppressions.as_deref())?;
    let launch = args.checking.program.prepare(&OBSERVING)?;
    let mut destination = args.checking.open_report(&launch)?;
    let first_seed = args.seed.unwrap_or_else(random_seed);
    let mut input = Input::take_over()?;
    let progress = Progress::new("shake");

    let mut runs = 0;
    let report = loop {
        progress.show(runs, args.runs);
        let seed = first_seed.wrapping_add(runs.into());
        let checker = args.checking.checker(&suppressions, &mut destination);
        input.rewind()?;
        let verdict = checker.run(&launch, Mode::Shake { seed })?;
        input.ensure_sound()?;
        runs += 1;
        let result = conclude(&verdict);
        if result != Conclusion::Passed || runs == args.runs {
            break Report {
                version: check::JSON_VERSION,
                command: "shake",
                result,
                runs,
                seed,
                verdict,
            };
        }
    };
    drop(progress);
    match args.checking.report.format {
        Format::Text => destination.text(&describe(&report, args, first_seed, &input))?,
        Format::Json => destination.json(&report)?,
    }
    Ok(match report.verdict.code() {
        ExitCode::SUCCESS if report.verdict.interrupted => {
            Ending::Signal(Signal::SIGINT as u8).code()
        }
        code => code,
    })
}

fn conclude(verdict: &Verdict) -> Conclusion {
    if verdict.interrupted {
        Conclusion::Interrupted
    } else if verdict.timed_out {
        Conclusion::TimedOut
    } else if verdict.code() == ExitCode::SUCCESS {
        Conclusion::Passed
    } else {
        Conclusion::Failed
    }
}

fn describe(report: &Report, args: &Args, first_seed: u64, input: &Input) -> String {
    let Report {
        runs,
        seed,
        verdict,
        ..
    } = report;
    let (body, tally, ending) = (verdict.caveats(), verdict.tally(), verdict.ending());
    let what = match report.result {
        Conclusion::Passed => {
            let runs = counted((*runs).into(), "run", "runs");
            return format!(
                "{body}heddle shake: {GOOD}{runs} passed{GOOD:#}, from seed {first_seed}; \
                 in the last, {tally}\n"
            );
        }
        Conclusion::Failed => "failed",
        Conclusion::TimedOut => "timed out",
        Conclusion::Interrupted => "was interrupted",
    };
    // Beside a failure, a tally of nothing would read as a pass.
    let is_unexplained = verdict.findings.is_empty() && verdict.bypasses.is_empty();
    let tally = if is_unexplained {
        verdict.coverage()
    } else {
        tally
    };
    let given = if input.has_content() {
        ", give the same standard input to"
    } else {
        ""
    };
    format!(
        "{body}heddle shake: {ERROR}run {runs} of {} {what}{ERROR:#} with seed {seed}: {ending}\n\
         heddle shake: {tally}\n\
         heddle shake: to repeat its choices{given}: heddle shake --seed {seed} --runs 1{}\n",
        args.runs,
        printable(&args.checking.as_typed())
    )
}
