//! The applications and the main workloads as an SVG: a bar for heddle and a mark for each rival, on
//! a logarithmic axis of speed over glibc's.

use anyhow::{Context, Result};

use super::{Cell, Group, Report, Row, peers, units};
use crate::condition::Condition;
use crate::peers::{BASELINE, LIMIT};

const WIDTH: f64 = 880.0;
const MARGIN: f64 = 20.0;
const PLOT_LEFT: f64 = 400.0;
const PLOT_RIGHT: f64 = 785.0;
const PLOT_TOP: f64 = 60.0;
const HEADING_HEIGHT: f64 = 32.0;
const LINE_HEIGHT: f64 = 22.0;
/// What a row grows by to take marks under its bar.
const MARKS_HEIGHT: f64 = 14.0;
const BAR_HEIGHT: f64 = 12.0;
const FOOT_HEIGHT: f64 = 36.0;
const LEGEND_STEP: f64 = 110.0;
const MOST_TICKS: usize = 11;

/// Closer to glibc than this factor, a median of a few runs is a tie.
const TIE: f64 = 1.1;

const SECTIONS: [(&str, Group, Condition); 2] = [
    ("Applications", Group::Applications, Condition::Unpinned),
    (
        "Locks alone, threads pinned",
        Group::Headline,
        Condition::Pinned,
    ),
];

const LAYOUT: &str = "\
text{font-family:system-ui,sans-serif;font-size:13px;dominant-baseline:central}
.title{font-size:16px}.title,.heading,.figure{font-weight:600}.soft{font-size:12px}
.end,.figure{text-anchor:end}.middle{text-anchor:middle}";

/// The chart brings its own background, because a page's theme need not be the system's.
const LIGHT: &str = "\
.paper{fill:#fff;stroke:#d8dee4}.stripe{fill:#f6f8fa}.rule{stroke:#d8dee4}
text{fill:#1f2328}.baseline{stroke:#1f2328}.soft{fill:#59636e}
.bar{fill:#0969da}.mark0{fill:#bc4c00}.mark1{fill:#1a7f37}.mark2{fill:#8250df}";

const DARK: &str = "\
.paper{fill:#0d1117;stroke:#30363d}.stripe{fill:#151b23}.rule{stroke:#30363d}
text{fill:#e6edf3}.baseline{stroke:#e6edf3}.soft{fill:#9198a1}
.bar{fill:#4493f8}.mark0{fill:#f0883e}.mark1{fill:#3fb950}.mark2{fill:#bc8cff}";

/// A circle, a triangle and a diamond, so that colour is not all that tells the peers apart.
const MARKS: [&str; 3] = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m0-4.5l5 8.5h-10z",
    "m0-5l5 5-5 5-5-5z",
];

struct Axis {
    ticks: Vec<f64>,
}

impl Axis {
    /// Runs from a round ratio below all of `ratios` to one above, and always takes in 1.
    fn covering(ratios: impl Iterator<Item = f64>) -> Self {
        let (low, high) = ratios.fold((0.9f64, 1.1f64), |(l, h), r| (l.min(r), h.max(r)));
        let ticks = |steps: &[f64]| {
            let all: Vec<f64> = (-9..=9)
                .flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)))
                .collect();
            let first = all.iter().rposition(|&tick| tick <= low).unwrap_or(0);
            let last = all.iter().position(|&tick| tick >= high);
            all[first..=last.unwrap_or(all.len() - 1)].to_vec()
        };
        let fine = ticks(&[1.0, 2.0, 5.0]);
        Self {
            ticks: if fine.len() <= MOST_TICKS {
                fine
            } else {
                ticks(&[1.0])
            },
        }
    }

    fn x(&self, ratio: f64) -> f64 {
        let (low, high) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        PLOT_LEFT + (PLOT_RIGHT - PLOT_LEFT) * (ratio / low).ln() / (high / low).ln()
    }
}

#[derive(Default)]
struct Drawing(String);

impl Drawing {
    fn text(&mut self, class: &str, x: f64, y: f64, text: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;");
        self.0 += &format!("<text class='{class}' x='{x:.1}' y='{y:.1}'>{text}</text>\n");
    }

    /// A band between two places, centred on `y`.
    fn band(&mut self, class: &str, [from, to]: [f64; 2], y: f64, height: f64) {
        let (x, width, y) = (from.min(to), (to - from).abs(), y - height / 2.0);
        self.0 += &format!(
            "<rect class='{class}' x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height}'/>\n"
        );
    }

    fn vertical(&mut self, class: &str, x: f64, [top, bottom]: [f64; 2]) {
        self.0 += &format!("<path class='{class}' d='M{x:.1} {top}V{bottom}'/>\n");
    }

    fn mark(&mut self, index: usize, x: f64, y: f64) {
        let index = index % MARKS.len();
        let shape = MARKS[index];
        self.0 += &format!("<path class='mark{index}' d='M{x:.1} {y:.1}{shape}'/>\n");
    }
}

fn speed(row: &Row, peer: &Cell) -> Option<f64> {
    let (baseline, own) = row.medians(row.cell(&peer.peer)?)?;
    Some(baseline / own).filter(|ratio| ratio.is_normal())
}

pub fn render(report: &Report) -> Result<String> {
    let mut drawing = Drawing::default();
    let title = "Speed over glibc's pthreads (more is better)";
    drawing.text("title", MARGIN, 28.0, title);
    let mut bottom = PLOT_TOP;
    let mut legend = None;
    for (heading, group, condition) in SECTIONS {
        let wanted = |row: &&Row| row.group == group && row.condition == condition;
        let mut rows: Vec<&Row> = report.rows.iter().filter(wanted).collect();
        let mut rivals = peers(&rows);
        rivals.retain(|peer| {
            ![BASELINE, LIMIT].contains(&&*peer.peer)
                && rows.iter().any(|row| speed(row, peer).is_some())
        });
        let Some(heddle) = rivals.iter().position(|peer| peer.is_heddle) else {
            continue;
        };
        let heddle = rivals.remove(heddle);
        if group == Group::Applications {
            let speed = |row| speed(row, heddle).unwrap_or(0.0);
            rows.sort_by(|a, b| speed(b).total_cmp(&speed(a)));
        }
        drawing.text("heading", MARGIN, bottom + HEADING_HEIGHT - 10.0, heading);
        bottom = draw_rows(
            &mut drawing,
            bottom + HEADING_HEIGHT,
            &rows,
            heddle,
            &rivals,
        );
        legend = Some((heddle, rivals));
    }
    let (heddle, rivals) = legend.context(
        "the chart needs an application, or a main workload pinned, on both glibc and heddle",
    )?;
    draw_legend(&mut drawing, heddle, &rivals);
    let method = format!(
        "{}. Medians of {} runs, logarithmic scales. A tie is within a tenth.",
        report.machine, report.repetitions
    );
    drawing.text("soft", MARGIN, bottom + 16.0, &method);

    let height = bottom + FOOT_HEIGHT;
    Ok(format!(
        "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}'>\n<title>{title}</title>\n\
         <style>\n{LAYOUT}\n{LIGHT}\n@media(prefers-color-scheme:dark){{\n{DARK}\n}}\n</style>\n\
         <rect class='paper' x='.5' y='.5' width='{}' height='{}' rx='6'/>\n{}</svg>\n",
        WIDTH - 1.0,
        height - 1.0,
        drawing.0
    ))
}

/// Draws `rows` on an axis of their own, from `top` down. Returns where they end.
fn draw_rows(
    drawing: &mut Drawing,
    top: f64,
    rows: &[&Row],
    heddle: &Cell,
    rivals: &[&Cell],
) -> f64 {
    let peers = || rivals.iter().chain([&heddle]);
    let axis =
        Axis::covering(peers().flat_map(|peer| rows.iter().filter_map(|row| speed(row, peer))));
    let marks_height = if rivals.is_empty() { 0.0 } else { MARKS_HEIGHT };
    let height = LINE_HEIGHT + marks_height;
    let middle = |index: usize| top + (index as f64 + 0.5) * height;
    let bottom = top + rows.len() as f64 * height;
    for index in (0..rows.len()).step_by(2) {
        let across = [MARGIN / 2.0, WIDTH - MARGIN / 2.0];
        drawing.band("stripe", across, middle(index), height);
    }
    for &tick in &axis.ticks {
        drawing.vertical("rule", axis.x(tick), [top, bottom]);
        let label = format!("{}×", tick as f32);
        drawing.text("soft middle", axis.x(tick), bottom + 13.0, &label);
    }
    drawing.vertical("baseline", axis.x(1.0), [top, bottom]);
    drawing.text("soft middle", axis.x(1.0), top - 10.0, BASELINE);
    drawing.text("soft end", WIDTH - MARGIN, top - 10.0, &heddle.peer);

    for (index, row) in rows.iter().enumerate() {
        let y = middle(index);
        drawing.text("", MARGIN, y, &row.title.replace('`', ""));
        if let Some(ratio) = speed(row, heddle) {
            let span = [axis.x(1.0), axis.x(ratio)];
            drawing.band("bar", span, y - marks_height / 2.0, BAR_HEIGHT);
            let (class, note) = match (1.0 / TIE..TIE).contains(&ratio) {
                true => ("soft end", "tie, "),
                false => ("figure", ""),
            };
            drawing.text(
                class,
                WIDTH - MARGIN,
                y,
                &(note.to_owned() + &units::ratio(ratio)),
            );
        }
        for (mark, peer) in rivals.iter().enumerate() {
            if let Some(ratio) = speed(row, peer) {
                // Staggered, so that peers which tie do not hide one another.
                let below = 4.0 + 4.5 * (mark % MARKS.len()) as f64;
                drawing.mark(mark, axis.x(ratio), y + below);
            }
        }
    }
    bottom + LINE_HEIGHT
}

fn draw_legend(drawing: &mut Drawing, heddle: &Cell, others: &[&Cell]) {
    let y = 56.0;
    drawing.band("bar", [MARGIN, MARGIN + 20.0], y, BAR_HEIGHT);
    drawing.text("", MARGIN + 27.0, y, &heddle.peer);
    for (index, peer) in others.iter().enumerate() {
        let x = MARGIN + (index + 1) as f64 * LEGEND_STEP;
        drawing.mark(index, x, y);
        drawing.text("", x + 12.0, y, &peer.peer);
    }
}
