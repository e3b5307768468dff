//! Lays out findings as a compiler lays out its errors.

use anstyle::Style;

use super::Verdict;
use super::finding::{Finding, Role, Step};
use crate::report::{ERROR, GOOD, MARGIN, STRONG, Sources, WARNING, counted, printable};
use crate::supervise::Bypass;
use crate::symbols::Frame;

pub fn error(finding: &Finding) -> String {
    diagnostic("error", ERROR, finding)
}

pub fn warning(finding: &Finding) -> String {
    diagnostic("warning", WARNING, finding)
}

fn diagnostic(level: &str, style: Style, finding: &Finding) -> String {
    let sites = finding.steps.iter().filter_map(|step| step.stack.site());
    let widest = sites.filter_map(|site| site.line).max().unwrap_or(0);
    let width = widest.to_string().len() + 1;
    let (kind, message) = (finding.kind.name(), printable(&finding.message));
    let mut text = format!("{style}{level}[{kind}]{style:#}{STRONG}: {message}{STRONG:#}\n");
    let mut sources = Sources::default();
    for step in &finding.steps {
        let style = if step.role == Role::Fault {
            style
        } else {
            MARGIN
        };
        text += &self::step(step, width, style, &mut sources);
    }
    let process = format!("in process {}, {}", finding.pid, finding.program);
    text += "\n";
    for note in finding.notes.iter().chain([&process]) {
        text += &aside(width, &format!("note: {note}"));
    }
    text + "\n"
}

fn step(step: &Step, width: usize, style: Style, sources: &mut Sources) -> String {
    let mut text = format!(
        "\n{:width$}{STRONG}{}{STRONG:#}\n",
        "",
        printable(&step.message)
    );
    let Some((site, callers)) = step.stack.own_frames().split_first() else {
        return text + &aside(width, "its stack was not recorded");
    };
    text += &sources.excerpt(site, width, style);
    for caller in callers.iter().filter(|frame| !frame.is_system()) {
        text += &match caller.function.as_deref() {
            Some(Frame::SIGNAL) => aside(width, "called as a signal handler"),
            _ => aside(width, &format!("called from {caller}")),
        };
    }
    text
}

fn aside(width: usize, text: &str) -> String {
    format!("{:width$} {MARGIN}={MARGIN:#} {}\n", "", printable(text))
}

/// The findings, and whatever makes them incomplete.
pub fn body(verdict: &Verdict) -> String {
    // The program may have stopped in the middle of a line.
    let mut text = String::from(if verdict.ended_by_heddle { "\n" } else { "" });
    text.extend(verdict.findings.iter().map(error));
    for dropped in &verdict.dropped {
        text += &format!("{WARNING}warning{WARNING:#}: {dropped}\n");
    }
    for bypass in &verdict.bypasses {
        text += &format!("{ERROR}error{ERROR:#}{STRONG}: {bypass}{STRONG:#}\n");
    }
    if !verdict.bypasses.is_empty() {
        text += &aside(1, &format!("note: {}", Bypass::CAUSES));
    }
    text
}

/// What was found, and where it was looked for.
pub fn tally(verdict: &Verdict) -> String {
    let findings = counted(verdict.findings.len() as u64, "finding", "findings");
    let mut text = if !verdict.findings.is_empty() {
        format!("{ERROR}{findings}{ERROR:#}")
    } else if !verdict.bypasses.is_empty() {
        format!("{ERROR}the check is incomplete{ERROR:#}")
    } else {
        format!("{GOOD}no findings{GOOD:#}")
    };
    if verdict.suppressed > 0 {
        text += &format!(" ({} suppressed)", verdict.suppressed);
    }
    text + &match verdict.threads {
        0 => "; no thread was seen to use a lock".to_owned(),
        threads => format!(
            " in {} of {}",
            counted(threads, "thread", "threads"),
            counted(verdict.processes, "process", "processes")
        ),
    }
}

pub fn ending(verdict: &Verdict) -> String {
    if verdict.ended_by_heddle {
        "heddle ended the program".to_owned()
    } else {
        format!("the program {}", verdict.ending)
    }
}
