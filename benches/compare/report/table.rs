//! The report as Markdown, padded so that it also reads well on a terminal.

use clap::ValueEnum;

use super::{Cell, Group, Report, Row, Summary, peers, units};
use crate::condition::{Condition, spelling};
use crate::peers::BASELINE;
use crate::sample::{Measure, Target};

const GROUPS: [(Group, &str); 4] = [
    (Group::Applications, "Applications"),
    (Group::Headline, "Main workloads"),
    (Group::Floor, "Other workloads"),
    (Group::Overhead, "Overhead"),
];

fn describe(condition: Condition) -> &'static str {
    match condition {
        Condition::Pinned => "pinned",
        Condition::Unpinned => "unpinned",
        Condition::OneCpu => "on one CPU",
        Condition::Busy => "beside busy processes",
        Condition::Niced => "with niced threads",
        Condition::SpinOff => "with `HEDDLE_SPIN=off`",
        Condition::Check => "under `heddle check`",
        Condition::Profile => "under `heddle profile`",
    }
}

pub fn render(report: &Report, details: bool) -> String {
    let mut text = preamble(report);
    for (group, heading) in GROUPS {
        for &condition in Condition::value_variants() {
            let belongs = |row: &&Row| row.group == group && row.condition == condition;
            let rows: Vec<&Row> = report.rows.iter().filter(belongs).collect();
            if !rows.is_empty() {
                let lines = if details { by_peer } else { by_workload }(&rows);
                text += &format!("\n### {heading}, {}\n\n", describe(condition));
                text += &markdown(&lines);
            }
        }
    }
    text + &conclusion(report)
}

fn preamble(report: &Report) -> String {
    let mut text = format!(
        "heddle {} on {}.\n\
         Medians of {} interleaved runs ({} ms for a C workload), \
         ± half the interquartile range.\n\
         Times are for one operation. A ratio is glibc's figure over the peer's, so more is \
         better, unless it is called a cost.\n",
        report.heddle_version, report.machine, report.repetitions, report.duration_ms
    );
    if !report.optimised {
        text += "This is a debug build, which slows parking_lot and the `heddle` command.\n";
    }
    if !report.left_out.is_empty() {
        text += &format!("Left out: {}.\n", report.left_out.join(", "));
    }
    text
}

fn conclusion(report: &Report) -> String {
    let mut text = String::new();
    let rows: Vec<&Row> = report.rows.iter().collect();
    for Cell { peer, .. } in peers(&rows) {
        let judge = |row: &&Row| Some(row.verdicts(row.cell(peer)?));
        let verdicts: Vec<_> = rows.iter().filter_map(judge).flatten().collect();
        if !verdicts.is_empty() {
            let met = verdicts.iter().filter(|(_, met)| *met).count();
            text += &format!("\n{peer} meets {met} of {} targets.\n", verdicts.len());
        }
    }
    for (row, cell, reason) in report.failures() {
        let (name, condition, peer) = (&row.name, spelling(row.condition), &cell.peer);
        text += &format!("\nFailed: {name}, {condition}, {peer}: {reason}\n");
    }
    text
}

/// A line for each workload. Rivals show only their ratio.
fn by_workload(rows: &[&Row]) -> Vec<Vec<String>> {
    let (main, rivals): (Vec<&Cell>, Vec<&Cell>) = peers(rows)
        .into_iter()
        .partition(|cell| cell.is_heddle || cell.peer == BASELINE);
    let names: Vec<&str> = main.iter().map(|cell| cell.peer.as_str()).collect();
    let mut columns: Vec<Column> = vec![column("Workload", |row| row.title.clone())];
    for Cell { peer, .. } in &main {
        columns.push(column(peer, |row| of_peer(row, peer, median)));
        if peer != BASELINE {
            columns.push(column("Against glibc", |row| {
                of_peer(row, peer, comparison)
            }));
            columns.push(column("Against the best", |row| {
                of_peer(row, peer, against_best)
            }));
            columns.push(column("Over the limit", |row| {
                of_peer(row, peer, over_limit)
            }));
            columns.push(column("Missed", |row| of_peer(row, peer, missed)));
        }
    }
    for Cell { peer, .. } in &rivals {
        columns.push(column(peer, |row| of_peer(row, peer, comparison)));
    }
    let names = &names;
    for (heading, figure) in [
        ("CPU", cpu as Figure),
        ("99.9% of waits", tail_wait),
        ("Worst wait", worst_wait),
    ] {
        columns.push(column(
            &format!("{heading}: {}", names.join(", ")),
            move |row| {
                let figures = names.iter().map(|peer| of_peer(row, peer, figure));
                let figures: Vec<String> = figures.collect();
                if figures.iter().all(String::is_empty) {
                    return String::new();
                }
                let shown = figures
                    .iter()
                    .map(|figure| if figure.is_empty() { "–" } else { figure });
                shown.collect::<Vec<_>>().join(", ")
            },
        ));
    }

    let heading = columns.iter().map(|(heading, _)| heading.clone()).collect();
    let line = |row: &&Row| columns.iter().map(|(_, entry)| entry(row)).collect();
    [heading].into_iter().chain(rows.iter().map(line)).collect()
}

/// A line for each peer of each workload.
fn by_peer(rows: &[&Row]) -> Vec<Vec<String>> {
    let heading = "Workload,Peer,Median,Against glibc,Missed,CPU,99.9% of waits,Worst wait";
    let mut lines = vec![heading.split(',').map(str::to_owned).collect()];
    for row in rows {
        for (index, cell) in row.cells.iter().enumerate() {
            let only_if = |wanted: bool, text: String| if wanted { text } else { String::new() };
            lines.push(vec![
                only_if(index == 0, row.title.clone()),
                cell.peer.clone(),
                median(row, cell),
                only_if(
                    cell.peer != BASELINE && cell.failure.is_none(),
                    comparison(row, cell),
                ),
                missed(row, cell),
                cpu(row, cell),
                tail_wait(row, cell),
                worst_wait(row, cell),
            ]);
        }
    }
    lines
}

type Column<'a> = (String, Box<dyn Fn(&Row) -> String + 'a>);
type Figure = fn(&Row, &Cell) -> String;

fn column<'a>(heading: &str, entry: impl Fn(&Row) -> String + 'a) -> Column<'a> {
    (heading.to_owned(), Box::new(entry))
}

fn of_peer(row: &Row, peer: &str, figure: Figure) -> String {
    row.cell(peer)
        .map_or_else(String::new, |cell| figure(row, cell))
}

fn median(row: &Row, cell: &Cell) -> String {
    let Some(Summary {
        median,
        quartiles: [low, high],
        ..
    }) = cell.summary
    else {
        return "failed".to_owned();
    };
    let amount = units::amount(row.measure, median);
    if cell.samples.len() == 1 {
        return amount;
    }
    let spread = if high > low {
        50.0 * (high - low) / median
    } else {
        0.0
    };
    format!("{amount} ±{spread:.0}%")
}

fn comparison(row: &Row, cell: &Cell) -> String {
    let Some((baseline, own)) = row.medians(cell) else {
        // With nothing to compare it to, the figure itself is still of use.
        return if cell.is_heddle {
            String::new()
        } else {
            median(row, cell)
        };
    };
    match row.target {
        _ if row.group == Group::Overhead => units::difference(row.measure, own - baseline),
        Some(Target::CostAtMost(_)) => format!("cost {}", units::ratio(own / baseline)),
        _ => units::ratio(baseline / own),
    }
}

fn against_best(row: &Row, cell: &Cell) -> String {
    let medians = row.best().zip(cell.summary);
    medians.map_or_else(String::new, |(best, own)| units::ratio(best / own.median))
}

fn over_limit(row: &Row, cell: &Cell) -> String {
    let cost = |(limit, own): (f64, Summary)| format!("cost {}", units::ratio(own.median / limit));
    row.limit().zip(cell.summary).map_or_else(String::new, cost)
}

fn missed(row: &Row, cell: &Cell) -> String {
    let describe = |(target, _)| match target {
        Target::SpeedAtLeast(ratio) => format!("≥ {ratio}×"),
        Target::CostAtMost(ratio) => format!("≤ {ratio}×"),
        Target::AddsAtMost(extra) => format!("≤ {}", units::difference(row.measure, extra)),
        Target::AgainstBestAtLeast(ratio) => format!("≥ {ratio}× the best"),
        Target::OverLimitAtMost(ratio) => format!("≤ {ratio}× the limit"),
        Target::CpuAtMost(ratio) => format!("CPU ≤ {ratio}×"),
        Target::TailAtMost { ratio, or_ns } => {
            format!("99.9% ≤ {ratio}× or {}", units::time(or_ns))
        }
    };
    let missed = row.verdicts(cell).into_iter().filter(|(_, met)| !met);
    missed.map(describe).collect::<Vec<_>>().join(", ")
}

/// The times of a run that was made only to weigh the process say nothing.
fn timed(row: &Row, cell: &Cell) -> Option<Summary> {
    let weighed = matches!(row.measure, Measure::Resident | Measure::Tls);
    cell.summary.filter(|_| !weighed)
}

fn cpu(row: &Row, cell: &Cell) -> String {
    timed(row, cell).map_or_else(String::new, |summary| units::time(summary.median_cpu_ns))
}

fn tail_wait(row: &Row, cell: &Cell) -> String {
    let wait = timed(row, cell).and_then(|summary| summary.median_tail_wait_ns);
    wait.map_or_else(String::new, units::time)
}

fn worst_wait(row: &Row, cell: &Cell) -> String {
    let wait = timed(row, cell).and_then(|summary| summary.median_worst_wait_ns);
    wait.map_or_else(String::new, units::time)
}

/// Lays out a heading and its lines, without the columns that are empty.
fn markdown(lines: &[Vec<String>]) -> String {
    // The rule under the heading needs a colon and some dashes.
    const NARROWEST: usize = 4;
    let mut text = vec!["|".to_owned(); lines.len() + 1];
    for index in 0..lines[0].len() {
        let mut entries: Vec<String> = (lines.iter())
            .map(|line| line[index].replace('|', "\\|"))
            .collect();
        if entries[1..].iter().all(String::is_empty) {
            continue;
        }
        let widths = entries.iter().map(|entry| entry.chars().count());
        let width = widths.fold(NARROWEST, usize::max);
        entries.insert(
            1,
            "-".repeat(width - 1) + if index == 0 { "-" } else { ":" },
        );
        for (line, entry) in text.iter_mut().zip(entries) {
            *line += &match index {
                0 => format!(" {entry:width$} |"),
                _ => format!(" {entry:>width$} |"),
            };
        }
    }
    text.join("\n") + "\n"
}
