//! The report for a terminal: two rankings, each with the sites behind its first rows.

use anstyle::Style;

use super::model::{Entry, Profile, Site, Time, Totals, call};
use crate::report::{ERROR, GOOD, MARGIN, STRONG, Sources, WARNING, counted, printable};
use crate::supervise::Bypass;

/// How many entries of a ranking have their sites shown, and how many sites of each list.
const ENTRIES_DETAILED: usize = 3;
const SITES_SHOWN: usize = 3;
const CALLERS_SHOWN: usize = 2;
/// Room for a line number, and for the indent of the lines around it.
const GUTTER: usize = 7;

type Column = (&'static str, fn(&Totals) -> String);

const WAITED: Column = ("waited", |totals| Time(totals.waited_ns).to_string());
const LONGEST: Column = ("longest", |totals| Time(totals.longest_wait_ns).to_string());
const LOCK_COLUMNS: [Column; 5] = [
    WAITED,
    LONGEST,
    ("acquisitions", |totals| totals.acquisitions.to_string()),
    ("contended", Totals::percent_contended),
    ("held", |totals| Time(totals.held_ns).to_string()),
];
const WAIT_COLUMNS: [Column; 4] = [
    WAITED,
    LONGEST,
    ("calls", |totals| totals.acquisitions.to_string()),
    ("blocked", |totals| totals.contended.to_string()),
];

pub fn report(profile: &Profile, top: usize) -> String {
    let mut report = Report {
        text: String::new(),
        sources: Sources::default(),
        top,
        profile,
    };
    let program = printable(&profile.command[0]);
    report.labelled(
        STRONG,
        "profile",
        &format!("`{program}` {}", profile.summary()),
    );
    report.ranking("Locks", &profile.lock_families, &LOCK_COLUMNS);
    report.ranking(
        "Conditions, semaphores and barriers",
        &profile.wait_families,
        &WAIT_COLUMNS,
    );

    let closing = report.text.len();
    for caveat in profile.caveats() {
        report.labelled(WARNING, "warning", &caveat);
    }
    for bypass in &profile.bypasses {
        report.labelled(ERROR, "error", &printable(&bypass.to_string()));
    }
    for note in Bypass::notes(&profile.bypasses) {
        report.labelled(STRONG, "note", note);
    }
    if let Some(hint) = profile.symbols_hint() {
        report.labelled(STRONG, "hint", &printable(&hint));
    }
    if profile.bypasses.is_empty() && profile.locks.iter().all(|it| it.totals.contended == 0) {
        report.labelled(GOOD, "result", "no thread waited for a lock");
    }
    if report.text.len() > closing {
        report.text.insert(closing, '\n');
    }
    report.text
}

struct Report<'a> {
    text: String,
    sources: Sources,
    top: usize,
    profile: &'a Profile,
}

impl Report<'_> {
    fn line(&mut self, line: &str) {
        self.text += line;
        self.text.push('\n');
    }

    fn labelled(&mut self, style: Style, label: &str, message: &str) {
        self.line(&format!("{style}{label}:{style:#} {message}"));
    }

    fn ranking(&mut self, title: &str, entries: &[Entry], columns: &[Column]) {
        if entries.is_empty() {
            return;
        }
        let (shown, rest) = entries.split_at(entries.len().min(self.top));
        self.line(&format!("\n{STRONG}{title}, by time waited{STRONG:#}\n"));
        self.table(shown, columns);
        if !rest.is_empty() {
            self.line(&format!("     and {} more, which --top shows", rest.len()));
        }
        let contended = shown.iter().filter(|entry| entry.totals.contended > 0);
        for (index, entry) in contended.take(ENTRIES_DETAILED).enumerate() {
            self.line(&format!(
                "\n{STRONG}{}. {}{STRONG:#}",
                index + 1,
                self.name(entry)
            ));
            self.sites("waited", &entry.waiters, |t| (t.waited_ns, t.contended));
            self.sites("held", &entry.holders, |t| (t.held_ns, t.acquisitions));
        }
    }

    fn table(&mut self, entries: &[Entry], columns: &[Column]) {
        let mut heading = format!("{:>3}", "#");
        let mut rows: Vec<_> = (1..=entries.len())
            .map(|rank| format!("{rank:>3}"))
            .collect();
        for (title, cell) in columns {
            let cells: Vec<_> = entries.iter().map(|entry| cell(&entry.totals)).collect();
            let width = cells
                .iter()
                .map(|cell| cell.chars().count())
                .fold(title.len(), usize::max);
            heading += &format!("  {title:>width$}");
            for (row, cell) in rows.iter_mut().zip(cells) {
                *row += &format!("  {cell:>width$}");
            }
        }
        self.line(&format!("{MARGIN}{heading}  name{MARGIN:#}"));
        for (row, entry) in rows.iter().zip(entries) {
            self.line(&format!("{row}  {}", self.name(entry)));
        }
    }

    fn name(&self, entry: &Entry) -> String {
        printable(&self.profile.name_of(entry))
    }

    /// `measure` gives a site's time, and the number of calls that it is made of.
    fn sites(&mut self, verb: &str, sites: &[Site], measure: fn(&Totals) -> (u64, u64)) {
        for (index, site) in sites.iter().take(SITES_SHOWN).enumerate() {
            let (time, calls) = measure(&site.totals);
            let side = if site.read { " to read" } else { "" };
            let calls = counted(calls, "call", "calls");
            let figures = format!("   {verb}{side} {} in {calls}", Time(time));
            match site.frames.first() {
                Some(frame) if index == 0 => {
                    let excerpt = self.sources.excerpt(frame, GUTTER, WARNING);
                    self.line(&format!("{figures}\n{}", excerpt.trim_end()));
                }
                _ => self.line(&format!("{figures}: {}", printable(&call(&site.frames)))),
            }
            for caller in site.frames.iter().skip(1).take(CALLERS_SHOWN) {
                let caller = printable(&caller.to_string());
                self.line(&format!("{:GUTTER$} {MARGIN}={MARGIN:#} from {caller}", ""));
            }
        }
        if let Some(rest @ 1..) = sites.len().checked_sub(SITES_SHOWN) {
            let rest = counted(rest as u64, "more site", "more sites");
            self.line(&format!("   {verb} at {rest}"));
        }
    }
}
