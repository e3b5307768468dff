//! Lays out findings and accounts as a compiler lays out its errors.

use anstyle::Style;

use super::account::Account;
use super::finding::{Finding, Role};
use crate::report::{ERROR, MARGIN, STRONG, Sources, WARNING, counted, printable};
use crate::symbols::{self, Frame, Stack};

pub fn error(finding: &Finding) -> String {
    diagnostic("error", ERROR, finding)
}

pub fn warning(finding: &Finding) -> String {
    diagnostic("warning", WARNING, finding)
}

fn diagnostic(level: &str, style: Style, finding: &Finding) -> String {
    let width = margin(finding.steps.iter().map(|step| &step.stack));
    let (kind, message) = (finding.kind.name(), printable(&finding.message));
    let mut text = format!("{style}{level}[{kind}]{style:#}{STRONG}: {message}{STRONG:#}\n");
    let mut sources = Sources::default();
    for step in &finding.steps {
        let style = if step.role == Role::Fault {
            style
        } else {
            MARGIN
        };
        text += &passage(&step.message, &step.stack, width, style, &mut sources);
    }
    let process = format!("in process {}, {}", finding.pid, finding.program);
    text += "\n";
    for note in finding.notes.iter().chain([&process]) {
        text += &aside(width, &format!("note: {note}"));
    }
    text + "\n"
}

pub fn account(account: &Account) -> String {
    let width = margin(account.threads.iter().map(|entry| &entry.stack));
    let mut text = format!(
        "{STRONG}process {}, {}: {}{STRONG:#}\n",
        account.pid,
        printable(&account.program),
        counted(account.threads.len() as u64, "thread", "threads")
    );
    let mut sources = Sources::default();
    for group in &account.groups {
        let mut entries = account.threads.iter();
        let Some(entry) = entries.find(|it| group.threads.first() == Some(&it.thread.id)) else {
            continue;
        };
        text += &passage(&group.message, &entry.stack, width, MARGIN, &mut sources);
        for hold in &entry.holds {
            let who = match group.threads.len() {
                1 => "it".to_owned(),
                _ => entry.thread.to_string(),
            };
            let taken = hold.site.as_ref().map(|site| format!(", taken in {site}"));
            let taken = taken.unwrap_or_default();
            text += &aside(width, &format!("{who} holds {}{taken}", hold.words));
        }
        text.extend(group.notes.iter().map(|note| aside(width, note)));
    }
    text += "\n";
    for note in &account.notes {
        text += &(aside(width, &format!("note: {note}")) + "\n");
    }
    text
}

/// How to get source lines, if the findings or accounts lack them.
pub fn hint<'a>(
    findings: impl IntoIterator<Item = &'a Finding>,
    accounts: &'a [Account],
) -> String {
    let steps = findings
        .into_iter()
        .flat_map(|it| &it.steps)
        .map(|it| &it.site);
    let entries = accounts
        .iter()
        .flat_map(|it| &it.threads)
        .map(|it| &it.site);
    symbols::hint(steps.chain(entries).flatten()).map_or(String::new(), |hint| {
        format!("{STRONG}hint:{STRONG:#} {}\n", printable(&hint))
    })
}

/// The width that the line numbers need.
fn margin<'a>(stacks: impl Iterator<Item = &'a Stack>) -> usize {
    let widest = stacks.filter_map(|stack| stack.site()?.line).max();
    widest.unwrap_or(0).to_string().len() + 1
}

/// A sentence, and the stack that it is about.
fn passage(
    message: &str,
    stack: &Stack,
    width: usize,
    style: Style,
    sources: &mut Sources,
) -> String {
    let mut text = format!("\n{:width$}{STRONG}{}{STRONG:#}\n", "", printable(message));
    let Some((site, callers)) = stack.own_frames().split_first() else {
        return text;
    };
    text += &sources.excerpt(site, width, style);
    if let Some(callee) = stack.callee().filter(|_| sources.line(site).is_none()) {
        text += &aside(width, &format!("in a call of {callee}"));
    }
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
