//! The report for a terminal: findings, the schedule in columns, and a verdict.

use std::fmt::Write;

use anstyle::Style;

use super::outcome::{Conclusion, Method, Outcome};
use super::saved::Divergence;
use super::story::{Step, Story, Weight, thread_name};
use crate::findings::text;
use crate::report::{ERROR, GOOD, MARGIN, STRONG, WARNING, counted, printable};
use crate::symbols::{self, file_name};

/// No column is wider than this. A longer message runs on into the next, which is empty in its row.
const WIDEST_COLUMN: usize = 26;
/// The room that the columns share, unless that leaves each less than `NARROWEST_COLUMN`.
const COLUMNS_WIDTH: usize = 78;
const NARROWEST_COLUMN: usize = 11;
const LONGEST_SOURCE: usize = 60;
const RULE: char = '│';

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
    text.extend(outcome.schedule.iter().map(columns));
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

pub fn caption(story: &Story) -> String {
    let forced = counted(
        story.forced_switches as u64,
        "forced switch",
        "forced switches",
    );
    match story.loop_start {
        Some(_) => format!("The schedule, with {forced}"),
        None => format!("The schedule, with {forced} in {} steps", story.length),
    }
}

pub const LOOP_BEGINS: &str = "from here on, the run only repeats these steps";

pub fn omission(step: &Step) -> Option<String> {
    (step.omitted > 0)
        .then(|| format!("{} left out", counted(step.omitted.into(), "step", "steps")))
}

/// The file's name and the line.
pub fn place(step: &Step) -> String {
    match &step.site {
        Some(symbols::Frame {
            file: Some(file),
            line: Some(line),
            ..
        }) => {
            format!("{}:{line}", file_name(file.as_ref()))
        }
        site => site.iter().map(ToString::to_string).collect(),
    }
}

fn columns(story: &Story) -> String {
    let count = story.threads.len().max(1);
    let width = (COLUMNS_WIDTH / count).clamp(NARROWEST_COLUMN, WIDEST_COLUMN);
    let column = |step: &Step| {
        story
            .threads
            .iter()
            .position(|it| it.number == step.thread)
            .unwrap_or(0)
    };
    let length = |text: &str| text.chars().count();
    let ends = story
        .steps
        .iter()
        .map(|it| column(it) * width + 2 + length(&it.message));
    let total = ends
        .max()
        .unwrap_or(0)
        .max((count - 1) * width + NARROWEST_COLUMN + 2);
    let margin = story
        .steps
        .last()
        .map_or(0, |it| it.number.to_string().len())
        .max(2)
        + 1;
    let place_width = story
        .steps
        .iter()
        .map(|it| length(&place(it)))
        .max()
        .unwrap_or(0);
    // The rules and the blanks from one position up to another.
    let blank = |from: usize, to: usize| {
        let mark = |at| {
            if at % width == 0 && at / width < count {
                RULE
            } else {
                ' '
            }
        };
        format!(
            "{MARGIN}{}{MARGIN:#}",
            String::from_iter((from..to).map(mark))
        )
    };

    let mut text = format!("{STRONG}{}:{STRONG:#}\n\n", caption(story));
    let names = story.threads.iter().map(|it| thread_name(it.number));
    let functions = story
        .threads
        .iter()
        .map(|it| it.function.clone().unwrap_or_default());
    for (cells, style) in [
        (Vec::from_iter(names), STRONG),
        (functions.collect(), Style::new()),
    ] {
        let cell = |name: &String| {
            let name = clipped(&printable(name.trim_end_matches(" thread")), width - 3);
            format!(
                "{MARGIN}{RULE}{MARGIN:#} {style}{name}{style:#}{:1$}",
                "",
                width - 2 - length(&name)
            )
        };
        if cells.iter().any(|it| !it.is_empty()) {
            let _ = writeln!(
                text,
                "{:margin$} {}",
                "",
                String::from_iter(cells.iter().map(cell)).trim_end()
            );
        }
    }
    for step in &story.steps {
        let begins_loop =
            (story.loop_start.is_some_and(|it| it <= step.number)) && !text.contains(LOOP_BEGINS);
        for remark in omission(step)
            .into_iter()
            .chain(begins_loop.then(|| LOOP_BEGINS.to_owned()))
        {
            let _ = writeln!(text, "{:margin$} {MARGIN}┊{MARGIN:#} ({remark})", "");
        }
        let (style, flag) = match step.weight {
            Weight::Ordinary => (Style::new(), ' '),
            Weight::Turn => (WARNING, '>'),
            Weight::Fault => (ERROR, '!'),
        };
        let (start, message) = (column(step) * width + 1, printable(&step.message));
        let end = start + 1 + length(&message);
        let source = clipped(
            &printable(step.source.as_deref().unwrap_or_default()),
            LONGEST_SOURCE,
        );
        let remark = format!("{:place_width$}  {source}", printable(&place(step)));
        let rest = match remark.trim_end() {
            "" => blank(end + 1, ((count - 1) * width + 1).max(end + 1)),
            remark => format!("{} {remark}", blank(end + 1, total + 1)),
        };
        let line = format!(
            "{MARGIN}{:margin$}{MARGIN:#} {}{style}{flag}{message}{style:#} {rest}",
            step.number,
            blank(0, start),
        );
        let _ = writeln!(
            text,
            "{}",
            line.replace(&format!(" {MARGIN}{MARGIN:#}"), " ")
                .trim_end()
        );
    }
    text + "\n"
}

fn clipped(text: &str, most: usize) -> String {
    match text.chars().count() > most {
        true => text.chars().take(most - 1).chain(['…']).collect(),
        false => text.to_owned(),
    }
}
