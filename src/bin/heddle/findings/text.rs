//! Lays out findings as a compiler lays out its errors.

use anstyle::Style;

use super::finding::{Finding, Role, Step};
use crate::report::{ERROR, MARGIN, STRONG, Sources, WARNING, printable};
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

/// A line of a note, under a margin that is `width` wide.
pub fn aside(width: usize, text: &str) -> String {
    format!("{:width$} {MARGIN}={MARGIN:#} {}\n", "", printable(text))
}
