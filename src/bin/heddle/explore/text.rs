//! The report for a terminal: findings, the schedule in columns, and a verdict.

use anstyle::Style;

use super::columns;
use super::outcome::{Conclusion, Method, Outcome};
use super::saved::Divergence;
use super::story::Story;
use crate::findings::text;
use crate::report::{ERROR, GOOD, STRONG, WARNING, counted, printable};
use crate::symbols;

pub fn report(outcome: &Outcome) -> String {
    let mut text = findings(outcome);
    if let Some(output) = outcome.output.as_ref().filter(|it| !it.is_empty()) {
        text += &format!("{STRONG}The program's last output:{STRONG:#}\n\n");
        text.extend(
            output
                .lines()
                .map(|line| format!("    {}\n", printable(line))),
        );
        text += "\n";
    }
    text.extend(outcome.schedule.iter().map(columns::of));
    let sites = outcome.schedule.iter().flat_map(|it| &it.steps);
    if let Some(hint) = symbols::hint(sites.filter_map(|it| it.site.as_ref())) {
        text += &format!("{STRONG}hint:{STRONG:#} {}\n", printable(&hint));
    }
    for dropped in &outcome.dropped {
        text += &format!("{WARNING}warning{WARNING:#}: {dropped}\n");
    }
    let (headline, style) = (headline(outcome), style_of(outcome.result));
    text += &format!("heddle explore: {style}{}{style:#}\n", printable(&headline));
    text.extend(
        notes(outcome)
            .iter()
            .map(|it| format!("heddle explore: {}\n", printable(it))),
    );
    // The program may have stopped in the middle of a line.
    if outcome.schedule.is_some() {
        format!("\n{text}")
    } else {
        text
    }
}

pub fn findings(outcome: &Outcome) -> String {
    let errors = outcome.findings.iter().map(text::error);
    let warnings = outcome.warnings.iter().map(text::warning);
    errors
        .chain(warnings)
        .chain(outcome.accounts.iter().map(text::account))
        .collect()
}

fn style_of(result: Conclusion) -> Style {
    if result == Conclusion::Passed {
        GOOD
    } else {
        ERROR
    }
}

pub fn headline(outcome: &Outcome) -> String {
    let Outcome {
        runs, run, message, ..
    } = outcome;
    let schedules = counted((*runs).into(), "schedule", "schedules");
    let switches = |most: u32| counted(most.into(), "forced switch", "forced switches");
    match (outcome.result, outcome.method) {
        (Conclusion::Uncontrolled, _) => format!("cannot control this program: {message}"),
        (Conclusion::Interrupted, _) => format!("interrupted in run {run}"),
        (Conclusion::Diverged, _) => outcome.divergence.iter().map(diverged).collect(),
        (Conclusion::Passed, Method::Replay) => format!("the replay passed: {message}"),
        (Conclusion::Passed, Method::Random { .. }) if outcome.exhausted => {
            "the program has only one schedule, and it passed".to_owned()
        }
        (Conclusion::Passed, Method::Random { seed }) => {
            format!("{schedules} passed, from seed {seed}")
        }
        (Conclusion::Passed, Method::Exhaustive { preemptions }) => format!(
            "{schedules} with at most {} passed, and {}",
            switches(preemptions),
            match outcome.exhausted {
                true => "there are no others",
                false => "the search is not finished",
            }
        ),
        (_, Method::Replay) => format!("the replay failed as saved: {message}"),
        (_, Method::Random { seed }) => format!("run {run} from seed {seed} failed: {message}"),
        (_, Method::Exhaustive { .. }) => format!("schedule {run} failed: {message}"),
    }
}

pub fn diverged(divergence: &Divergence) -> String {
    let Divergence {
        step,
        expected,
        found,
    } = divergence;
    format!("the run diverged at step {step}. Saved: {expected}. Now: {found}")
}

pub fn notes(outcome: &Outcome) -> Vec<String> {
    let mut notes = Vec::new();
    let is_exhaustive = matches!(outcome.method, Method::Exhaustive { .. });
    match outcome.result {
        Conclusion::Uncontrolled => {
            notes.push(
                "`heddle shake` needs no such control, and may find what is wrong".to_owned(),
            );
        }
        Conclusion::Diverged => notes.push("the program or its input has changed".to_owned()),
        Conclusion::Passed if !outcome.instrumented && (is_exhaustive || !outcome.exhausted) => {
            let how = "threads were switched only at calls; with -fsanitize=thread, at memory accesses too";
            notes.push(how.to_owned());
        }
        Conclusion::Passed if is_exhaustive => {
            notes.push(
                "memory was sequentially consistent: this says nothing of weaker orders".to_owned(),
            );
        }
        _ => {}
    }
    if outcome.result == Conclusion::Passed && is_exhaustive && !outcome.exhausted {
        notes.push("give more --runs, or fewer --preemptions".to_owned());
    }
    if outcome.suppressed > 0 {
        notes.push(format!(
            "{} suppressed",
            counted(outcome.suppressed as u64, "finding", "findings")
        ));
    }
    if outcome
        .schedule
        .as_ref()
        .is_some_and(Story::has_early_timeout)
    {
        notes.push(
            "time passed while another thread could have run, as it may on a busy machine"
                .to_owned(),
        );
    }
    if outcome.repeats == Some(false) {
        let why = "the same schedule did not fail again, so the program depends on something else \
                   too, such as random numbers, a file or a real timer; `heddle shake` may suit it better";
        notes.push(why.to_owned());
    }
    if let Some(command) = &outcome.replay {
        let given = if outcome.needs_input {
            ", give the same standard input to"
        } else {
            ""
        };
        notes.push(format!("to see it again{given}: {command}"));
        notes.push(match outcome.is_saved {
            true => "to replay it in a debugger, add --gdb after `explore`".to_owned(),
            false => {
                "to keep the schedule for --replay, add --save FILE after `explore`".to_owned()
            }
        });
    }
    notes
}
