//! Interleaves the runs, so that a slow minute of the machine falls on every peer alike.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::applications::Workspace;
use crate::catalogue::{Program, Suite};
use crate::condition::{Condition, spelling};
use crate::options::Options;
use crate::peers::{Implementation, Launcher, Peer};
use crate::plan::{Case, Plan};
use crate::report::{Cell, Group, Report, Row};
use crate::sample::Sample;
use crate::{micro, process};

pub fn run(
    options: &Options,
    plan: &Plan,
    after_round: impl Fn(&Report) -> Result<()>,
) -> Result<Report> {
    let mut report = Report::new(options.duration, plan.left_out.clone())?;
    report.rows = plan.cases.iter().map(|case| row(plan, case)).collect();
    let mut workspace = None;
    let mut progress = Progress::new(options, plan);

    for round in 0..options.repetitions as usize {
        for (case, row) in plan.cases.iter().zip(&mut report.rows) {
            let _busy = match case.condition {
                Condition::Busy => process::occupy_cpus()?,
                _ => Vec::new(),
            };
            for turn in 0..case.peers.len() {
                // Each round another peer goes first.
                let index = (turn + round) % case.peers.len();
                let (peer, cell) = (&plan.peers[case.peers[index]], &mut row.cells[index]);
                let label = format!("{}, {}, {}", row.name, spelling(row.condition), peer.name);
                progress.begin(round, &label);
                if cell.failure.is_some() {
                    continue;
                }
                match run_once(options, case, peer, &mut workspace) {
                    Ok(sample) => {
                        if options.verbose {
                            eprintln!("{label}: {}", serde_json::to_string(&sample)?);
                        }
                        cell.add(sample, row.measure);
                    }
                    Err(error) => {
                        progress.clear();
                        eprintln!("failed: {label}: {error:#}");
                        cell.fail(format!("{error:#}"));
                    }
                }
            }
        }
        report.repetitions += 1;
        after_round(&report)?;
    }
    progress.clear();
    eprintln!("measured for {:.1?}", progress.began.elapsed());
    Ok(report)
}

fn run_once(
    options: &Options,
    case: &Case,
    peer: &Peer,
    workspace: &mut Option<Workspace>,
) -> Result<Sample> {
    let launcher = Launcher {
        peer,
        condition: case.condition,
        limit: Duration::from_secs(20).mul_f64(1.0 + options.scale()),
        verbose: options.verbose,
    };
    match case.workload.program {
        Program::Micro { arguments, .. } => {
            micro::run(&launcher, case.workload, arguments, options.duration)
        }
        Program::Application(application) => {
            let workspace = match workspace {
                Some(workspace) => workspace,
                None => workspace.insert(Workspace::new(options.scale())?),
            };
            application.run(&launcher, workspace)
        }
    }
}

fn row(plan: &Plan, case: &Case) -> Row {
    let workload = case.workload;
    let cell = |&index: &usize| {
        let peer = &plan.peers[index];
        Cell::new(&peer.name, peer.implementation == Implementation::Heddle)
    };
    Row {
        name: workload.name.to_owned(),
        title: workload.title.to_owned(),
        group: match workload.suite() {
            Suite::Applications => Group::Applications,
            Suite::Micro if workload.headline => Group::Headline,
            Suite::Micro if workload.overhead => Group::Overhead,
            Suite::Micro => Group::Floor,
        },
        condition: case.condition,
        measure: workload.measure,
        target: workload.target(case.condition),
        further_targets: workload.further_targets(case.condition),
        cells: case.peers.iter().map(cell).collect(),
    }
}

/// One line that is rewritten on a terminal, and elsewhere a line for each round.
struct Progress {
    began: Instant,
    begun: usize,
    runs_in_round: usize,
    rounds: usize,
    rewrite: bool,
}

impl Progress {
    fn new(options: &Options, plan: &Plan) -> Self {
        Self {
            began: Instant::now(),
            begun: 0,
            runs_in_round: plan.cases.iter().map(|case| case.peers.len()).sum(),
            rounds: options.repetitions as usize,
            rewrite: stderr().is_terminal() && !options.verbose,
        }
    }

    fn begin(&mut self, round: usize, label: &str) {
        let total = self.rounds * self.runs_in_round;
        let mut text = format!("round {} of {}", round + 1, self.rounds);
        // Runs differ too much in length for an estimate from less than a round.
        if round > 0 {
            let left = (total - self.begun) as f64 / self.begun as f64;
            text += &format!(", {:.0} s left", self.began.elapsed().as_secs_f64() * left);
        }
        if self.rewrite {
            self.clear();
            eprint!("{:2}% {text}: {label}", 100 * self.begun / total);
        } else if self.begun.is_multiple_of(self.runs_in_round) {
            eprintln!("{text}");
        }
        self.begun += 1;
    }

    fn clear(&self) {
        if self.rewrite {
            eprint!("\r\x1b[K");
        }
    }
}
