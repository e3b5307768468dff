//! A finished profile. Serialised, it is the JSON report. Times are in nanoseconds.

use std::fmt;
use std::rc::Rc;

use serde::Serialize;

use crate::recording::{Dropped, Usage};
use crate::report::counted;
use crate::supervise::{Bypass, Ending};
use crate::symbols::{self, Frame, Object};

/// Changes when a field of the JSON report is removed or changes its meaning.
pub const VERSION: u32 = 1;

/// Entries kept in each ranking.
pub const MAX_ENTRIES: usize = 1000;
/// Sites kept in each list of an entry.
pub const MAX_SITES: usize = 32;
/// Waits kept on the timeline.
pub const MAX_WAITS: usize = 100_000;

#[derive(Serialize)]
pub struct Profile {
    pub version: u32,
    pub command: Vec<String>,
    pub ending: Ending,
    pub elapsed_ns: u64,
    /// How many called the library.
    pub processes: u64,
    pub threads: u64,
    /// Mutexes, rwlocks, spin locks and onces, the most waited for first.
    pub locks: Vec<Entry>,
    /// Conditions, semaphores and barriers, where waiting is often a thread's job.
    pub waits: Vec<Entry>,
    /// The same two, with the objects of each family added up. These are what people are shown.
    pub lock_families: Vec<Entry>,
    pub wait_families: Vec<Entry>,
    /// In order of their start.
    #[serde(skip)]
    pub timeline: Vec<Wait>,
    pub omitted: Omitted,
    #[serde(skip)]
    pub omitted_families: Omitted,
    pub dropped: Vec<Dropped>,
    pub bypasses: Vec<Bypass>,
}

/// What was recorded, but ranked below one of the limits above.
#[derive(Default, Serialize)]
pub struct Omitted {
    pub entries: u64,
    pub sites: u64,
    pub timeline: u64,
}

#[derive(Serialize)]
pub struct Entry {
    #[serde(flatten)]
    pub subject: Rc<Subject>,
    #[serde(flatten)]
    pub totals: Totals,
    /// Where threads waited for it, the longest in total first.
    pub waiters: Vec<Site>,
    /// Where threads acquired it, those that then held it longest in total first.
    pub holders: Vec<Site>,
}

/// Something that threads wait for, in one process.
#[derive(PartialEq, Eq, Hash, Serialize)]
pub struct Subject {
    #[serde(flatten)]
    pub object: Object,
    /// Of a family, `object` is the busiest member.
    pub count: usize,
    #[serde(skip)]
    pub is_lock: bool,
    pub process: Rc<Image>,
}

#[derive(PartialEq, Eq, Hash, Serialize)]
pub struct Image {
    pub pid: u32,
    pub name: String,
}

#[derive(Clone, Serialize)]
pub struct Site {
    /// The program's own calls, innermost first. Empty if the stack went unrecorded.
    pub frames: Frames,
    /// The read side of a rwlock.
    pub read: bool,
    #[serde(flatten)]
    pub totals: Totals,
}

pub type Frames = Rc<[Frame]>;

#[derive(Clone, Copy, Default, Serialize)]
pub struct Totals {
    pub acquisitions: u64,
    /// The calls that had to wait, with those that then gave up.
    pub contended: u64,
    pub waited_ns: u64,
    pub longest_wait_ns: u64,
    pub held_ns: u64,
    pub longest_hold_ns: u64,
}

pub struct Wait {
    pub subject: Rc<Subject>,
    pub family: Rc<Subject>,
    pub start: u64,
    pub duration: u64,
    pub waiter: Party,
    /// Who held the lock when the wait began, or whose signal or post ended it.
    pub cause: Option<Party>,
}

/// A thread, and where it was.
pub struct Party {
    pub thread: Rc<Thread>,
    pub frames: Frames,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Thread {
    pub id: u32,
    pub name: Option<String>,
    pub process: Rc<Image>,
}

impl Profile {
    /// One sentence on the run.
    pub fn summary(&self) -> String {
        format!(
            "{} after {}; {} in {} used heddle",
            self.ending,
            Time(self.elapsed_ns),
            counted(self.threads, "thread", "threads"),
            counted(self.processes, "process", "processes"),
        )
    }

    /// An address alone tells a reader little, so it comes with the place that used it most.
    pub fn name_of(&self, entry: &Entry) -> String {
        let (subject, process) = (&entry.subject, &entry.subject.process);
        let site = entry.waiters.first().or(entry.holders.first());
        match site.and_then(|site| site.frames.first()) {
            Some(frame) if subject.object.name.is_none() => {
                let place = match (&frame.file, &frame.function) {
                    (None, Some(function)) => function.clone(),
                    _ => frame.location(),
                };
                self.qualified(format_args!("{subject} at {place}"), process)
            }
            _ => self.qualified(subject, process),
        }
    }

    /// Adds the process to a name, if there are several.
    pub fn qualified(&self, name: impl fmt::Display, process: &Image) -> String {
        match self.processes {
            1 => name.to_string(),
            _ => format!("{name} in {process}"),
        }
    }

    /// How to get names for the call sites, if some have none.
    pub fn symbols_hint(&self) -> Option<String> {
        let entries = self.lock_families.iter().chain(&self.wait_families);
        let sites = entries.flat_map(|entry| entry.waiters.iter().chain(&entry.holders));
        symbols::hint(sites.filter_map(|site| site.frames.first()))
    }

    /// One sentence for each way in which the report is incomplete.
    pub fn caveats(&self) -> Vec<String> {
        let omissions = [
            (
                self.omitted_families.entries,
                "rows of a ranking",
                MAX_ENTRIES,
            ),
            (self.omitted_families.sites, "sites in a list", MAX_SITES),
            (self.omitted.timeline, "waits on the timeline", MAX_WAITS),
        ];
        let omissions =
            (omissions.into_iter().filter(|(count, ..)| *count > 0)).map(|(count, what, limit)| {
                format!("only the top {limit} {what} are kept; {count} more were left out")
            });
        self.dropped
            .iter()
            .map(ToString::to_string)
            .chain(omissions)
            .collect()
    }
}

impl Totals {
    /// The sums saturate, because the program can scribble on its recording.
    pub fn add(&mut self, usage: &Usage) {
        self.acquisitions = self.acquisitions.saturating_add(usage.acquisitions);
        self.contended = self.contended.saturating_add(usage.waits);
        self.waited_ns = self.waited_ns.saturating_add(usage.waited);
        self.longest_wait_ns = self.longest_wait_ns.max(usage.longest_wait);
        self.held_ns = self.held_ns.saturating_add(usage.held);
        self.longest_hold_ns = self.longest_hold_ns.max(usage.longest_hold);
    }

    /// The larger, the higher in a ranking.
    pub fn rank(&self) -> (u64, u64) {
        (self.waited_ns, self.acquisitions)
    }

    /// Waits that time out acquire nothing, so they can outnumber the acquisitions.
    pub fn percent_contended(&self) -> String {
        let calls = self.acquisitions.max(self.contended).max(1);
        match format!("{:.1}%", 100.0 * self.contended as f64 / calls as f64) {
            zero if zero == "0.0%" && self.contended > 0 => "<0.1%".to_owned(),
            share => share,
        }
    }
}

/// The call itself, as `function at file:line`.
pub fn call(frames: &[Frame]) -> String {
    frames
        .first()
        .map_or("an unrecorded place".into(), Frame::to_string)
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count - 1 {
            0 => self.object.fmt(f),
            others => write!(f, "{} and {others} like it", self.object),
        }
    }
}

impl fmt::Display for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (pid {})", self.name, self.pid)
    }
}

impl fmt::Display for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unnamed = if self.id == self.process.pid {
            "main"
        } else {
            "thread"
        };
        write!(f, "{} {}", self.name.as_deref().unwrap_or(unnamed), self.id)
    }
}

/// Nanoseconds, shown to three figures in the unit that suits them.
pub struct Time(pub u64);

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = match self.0 {
            0..1_000 => return write!(f, "{} ns", self.0),
            1_000..999_500 => (self.0 as f64 / 1e3, "µs"),
            999_500..999_500_000 => (self.0 as f64 / 1e6, "ms"),
            _ => (self.0 as f64 / 1e9, "s"),
        };
        let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
        write!(f, "{value:.decimals$} {unit}")
    }
}

#[cfg(test)]
mod tests {
    use super::{Time, Totals};

    #[test]
    fn only_an_uncontended_lock_shows_zero() {
        for (contended, text) in [(0, "0.0%"), (1, "<0.1%"), (499, "<0.1%"), (501, "0.1%")] {
            let totals = Totals {
                acquisitions: 1_000_000,
                contended,
                ..Totals::default()
            };
            assert_eq!(totals.percent_contended(), text);
        }
    }

    #[test]
    fn times_have_three_figures() {
        for (nanoseconds, text) in [
            (0, "0 ns"),
            (1_234, "1.23 µs"),
            (9_996, "10.0 µs"),
            (999_499, "999 µs"),
            (999_999, "1.00 ms"),
            (86_400_000_000_000, "86400 s"),
        ] {
            assert_eq!(Time(nanoseconds).to_string(), text);
        }
    }
}
