//! `heddle shake`: checks a program again and again, under a new set of delays each time.

mod feeder;
mod input;
mod progress;

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::process::ExitCode;

use anyhow::Result;
use nix::sys::signal::Signal;
use serde::Serialize;

use self::input::Input;
use self::progress::Progress;
use super::options::{Checking, Format};
use crate::check::{self, Verdict};
use crate::findings::Suppressions;
use crate::library::OBSERVING;
use crate::report::{ERROR, GOOD, counted, printable};
use crate::supervise::{Ending, Mode};

/// Random seeds stay below this, to be easy to read and type.
const RANDOM_SEEDS: u64 = 1_000_000;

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
    let random = || RandomState::new().hash_one(0) % RANDOM_SEEDS;
    let first_seed = args.seed.unwrap_or_else(random);
    let mut input = Input::take_over()?;
    let progress = Progress::new(args.runs);

    let mut runs = 0;
    let report = loop {
        progress.show(runs);
        let seed = first_seed.wrapping_add(runs.into());
        let checker = args.checking.checker(&suppressions, &mut destination);
        let verdict = input.replay(|| checker.run(&launch, Mode::Shake { seed }))?;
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
         heddle shake: to repeat its choices{given}: {}\n",
        args.runs,
        printable(&repeat_command(args, *seed))
    )
}

fn repeat_command(args: &Args, seed: u64) -> String {
    let mut command = format!("heddle shake --seed {seed} --runs 1");
    if let Some(limit) = args.checking.timeout {
        command += &format!(" --timeout {}", limit.as_secs_f64());
    }
    if let Some(file) = &args.checking.suppressions {
        command += &format!(" --suppressions={}", quoted(file.to_string_lossy()));
    }
    let words = args.checking.program.command.iter();
    let words = Vec::from_iter(words.map(|word| quoted(word.to_string_lossy())));
    format!("{command} -- {}", words.join(" "))
}

/// The word as a POSIX shell must be given it.
fn quoted(word: Cow<'_, str>) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+=.,/:@%".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word;
    }
    format!("'{}'", word.replace('\'', r"'\''")).into()
}
