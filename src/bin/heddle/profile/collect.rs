//! Folds each process's recording into the profile, as that process ends.
//!
//! Every list is cut to its limit on the way, so memory does not grow with the number of processes.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ffi::OsString;
use std::rc::Rc;

use super::model::{
    Entry, Frames, Image, MAX_ENTRIES, MAX_SITES, MAX_WAITS, Omitted, Party, Profile, Site,
    Subject, Thread, Totals, VERSION, Wait,
};
use crate::recording::{Kind, Process, Span, Usage};
use crate::supervise::{Outcome, Watcher};
use crate::symbols::Symbols;

#[derive(Default)]
pub struct Collector {
    symbols: Symbols,
    processes: u64,
    threads: u64,
    locks: Vec<Entry>,
    waits: Vec<Entry>,
    timeline: Vec<Wait>,
    omitted: Omitted,
}

impl Watcher for Collector {
    fn ended(&mut self, process: &Process) {
        let mut usages = process.usages();
        if usages.is_empty() {
            return;
        }
        self.processes += 1;
        self.threads = self.threads.saturating_add(process.threads_seen());
        let mut names = Names::new(process, &mut self.symbols);
        let omitted = &mut self.omitted;

        usages.sort_by_key(|usage| (usage.address, usage.kind));
        for (ranking, is_lock) in [(&mut self.locks, true), (&mut self.waits, false)] {
            let mut objects: Vec<_> = usages
                .chunk_by(|a, b| (a.address, a.kind) == (b.address, b.kind))
                .filter(|usages| usages[0].kind.is_lock() == is_lock)
                .map(|usages| (sum(usages), usages))
                .collect();
            // Cut before naming, which is the costly part.
            omitted.entries += keep_top(&mut objects, MAX_ENTRIES, |(totals, _)| totals.rank());
            for (totals, usages) in objects {
                ranking.push(names.entry(totals, usages, omitted));
            }
            omitted.entries += keep_top(ranking, MAX_ENTRIES, |entry| entry.totals.rank());
        }

        self.timeline
            .extend(process.spans().iter().map(|span| names.wait(span)));
        // The slack spares a sort for each of many small processes.
        if self.timeline.len() > 2 * MAX_WAITS {
            self.trim_timeline();
        }
    }
}

impl Collector {
    pub fn finish(mut self, command: &[OsString], outcome: Outcome) -> Profile {
        self.trim_timeline();
        self.timeline.sort_by_key(|wait| wait.start);
        Profile {
            version: VERSION,
            command: command
                .iter()
                .map(|word| word.to_string_lossy().into())
                .collect(),
            ending: outcome.ending,
            elapsed_ns: outcome.elapsed.as_nanos() as u64,
            processes: self.processes,
            threads: self.threads,
            locks: self.locks,
            waits: self.waits,
            timeline: self.timeline,
            omitted: self.omitted,
            dropped: outcome.dropped,
            bypasses: outcome.bypasses,
        }
    }

    fn trim_timeline(&mut self) {
        self.omitted.timeline += keep_top(&mut self.timeline, MAX_WAITS, |wait| wait.duration);
    }
}

/// Leaves the `limit` largest items, largest first, and returns how many went.
fn keep_top<T, K: Ord>(items: &mut Vec<T>, limit: usize, key: impl Fn(&T) -> K) -> u64 {
    items.sort_by_key(|item| Reverse(key(item)));
    let excess = items.len().saturating_sub(limit);
    items.truncate(limit);
    excess as u64
}

fn sum(usages: &[Usage]) -> Totals {
    let mut totals = Totals::default();
    usages.iter().for_each(|usage| totals.add(usage));
    totals
}

/// Names the objects, stacks and threads of one process, each once.
struct Names<'a> {
    process: &'a Process,
    symbols: &'a mut Symbols,
    image: Rc<Image>,
    thread_names: HashMap<u32, String>,
    subjects: HashMap<(u64, Kind), Rc<Subject>>,
    stacks: HashMap<u32, Frames>,
    threads: HashMap<u32, Rc<Thread>>,
}

impl<'a> Names<'a> {
    fn new(process: &'a Process, symbols: &'a mut Symbols) -> Self {
        Self {
            process,
            symbols,
            image: Rc::new(Image {
                pid: process.pid,
                name: process.name(),
            }),
            thread_names: process.thread_names(),
            subjects: HashMap::new(),
            stacks: HashMap::new(),
            threads: HashMap::new(),
        }
    }

    /// `usages` are all those of one object.
    fn entry(&mut self, totals: Totals, usages: &[Usage], omitted: &mut Omitted) -> Entry {
        let sites = self.sites(usages);
        let mut longest = |time: fn(&Totals) -> u64| {
            let mut list = sites.clone();
            list.retain(|site| time(&site.totals) > 0);
            omitted.sites += keep_top(&mut list, MAX_SITES, |site| time(&site.totals));
            list
        };
        Entry {
            subject: self.subject(usages[0].address, usages[0].kind),
            totals,
            waiters: longest(|totals| totals.waited_ns),
            holders: longest(|totals| totals.held_ns),
        }
    }

    fn sites(&mut self, usages: &[Usage]) -> Vec<Site> {
        let mut sites = HashMap::<_, Totals>::new();
        for usage in usages {
            sites
                .entry((self.frames(usage.stack), usage.read))
                .or_default()
                .add(usage);
        }
        (sites.into_iter())
            .map(|((frames, read), totals)| Site {
                frames,
                read,
                totals,
            })
            .collect()
    }

    fn wait(&mut self, span: &Span) -> Wait {
        Wait {
            subject: self.subject(span.address, span.kind),
            start: span.start,
            duration: span.end.saturating_sub(span.start),
            waiter: self.party(span.thread, span.stack),
            cause: span
                .cause
                .map(|actor| self.party(actor.thread(), actor.stack())),
        }
    }

    fn subject(&mut self, address: u64, kind: Kind) -> Rc<Subject> {
        let subject = self.subjects.entry((address, kind)).or_insert_with(|| {
            Rc::new(Subject {
                object: self.symbols.object(self.process, kind, address),
                is_lock: kind.is_lock(),
                process: self.image.clone(),
            })
        });
        subject.clone()
    }

    fn frames(&mut self, stack: u32) -> Frames {
        let resolve = || self.symbols.stack(self.process, stack).own_frames().into();
        self.stacks.entry(stack).or_insert_with(resolve).clone()
    }

    fn party(&mut self, id: u32, stack: u32) -> Party {
        let thread = self.threads.entry(id).or_insert_with(|| {
            Rc::new(Thread {
                id,
                name: self.thread_names.remove(&id),
                process: self.image.clone(),
            })
        });
        Party {
            thread: thread.clone(),
            frames: self.frames(stack),
        }
    }
}
