//! Folds each process's recording into the profile, as that process ends.
//!
//! Every list is cut to its limit on the way, so memory does not grow with the number of processes.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ffi::OsString;
use std::rc::Rc;

use super::families;
use super::model::{
    Entry, Frames, Image, MAX_ENTRIES, MAX_SITES, MAX_WAITS, Omitted, Party, Profile, Site,
    Subject, Thread, Totals, VERSION, Wait,
};
use crate::recording::{Kind, Place, Process, Span, Usage};
use crate::supervise::{Outcome, Watcher};
use crate::symbols::Symbols;

#[derive(Default)]
pub struct Collector {
    symbols: Symbols,
    processes: u64,
    threads: u64,
    locks: Ranking,
    waits: Ranking,
    timeline: Vec<Wait>,
    omitted: Omitted,
    omitted_families: Omitted,
}

#[derive(Default)]
struct Ranking {
    objects: Vec<Entry>,
    families: Vec<Entry>,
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

        usages.sort_by_key(|usage| (usage.address, usage.kind));
        for (ranking, is_lock) in [(&mut self.locks, true), (&mut self.waits, false)] {
            let objects = usages.chunk_by(|a, b| (a.address, a.kind) == (b.address, b.kind));
            let objects = Vec::from_iter(objects.filter(|it| it[0].kind.is_lock() == is_lock));
            let families = families::of(&objects, |address| names.variable(address));
            let members = |family: Vec<usize>| Vec::from_iter(family.iter().map(|&it| objects[it]));
            let families = Vec::from_iter(families.into_iter().map(members));
            families
                .iter()
                .for_each(|members| names.note_family(members));
            let singles = objects.iter().map(|&object| vec![object]).collect();
            names.rank(singles, &mut ranking.objects, &mut self.omitted);
            names.rank(families, &mut ranking.families, &mut self.omitted_families);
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
            locks: self.locks.objects,
            waits: self.waits.objects,
            lock_families: self.locks.families,
            wait_families: self.waits.families,
            timeline: self.timeline,
            omitted: self.omitted,
            omitted_families: self.omitted_families,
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

fn sum(objects: &[&[Usage]]) -> Totals {
    let mut totals = Totals::default();
    objects
        .iter()
        .copied()
        .flatten()
        .for_each(|usage| totals.add(usage));
    totals
}

/// A usage of the object that ranks highest.
fn busiest<'a>(objects: &[&'a [Usage]]) -> &'a Usage {
    let busiest = objects.iter().max_by_key(|&&usages| sum(&[usages]).rank());
    &busiest.expect("a row has an object")[0]
}

/// Names the objects, stacks and threads of one process, each once.
struct Names<'a> {
    process: &'a Process,
    symbols: &'a mut Symbols,
    image: Rc<Image>,
    thread_names: HashMap<u32, String>,
    subjects: HashMap<(u64, Kind, usize), Rc<Subject>>,
    /// For each object that is not alone: the busiest of its family, and how many that has.
    families: HashMap<(u64, Kind), (u64, usize)>,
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
            families: HashMap::new(),
            stacks: HashMap::new(),
            threads: HashMap::new(),
        }
    }

    /// Where the variable that has `address` starts.
    fn variable(&mut self, address: u64) -> Option<Place> {
        self.symbols
            .start_of_symbol(&self.process.place(address, 0))
    }

    fn note_family(&mut self, members: &[&[Usage]]) {
        if members.len() > 1 {
            let family = (busiest(members).address, members.len());
            let keys = members.iter().map(|it| (it[0].address, it[0].kind));
            self.families.extend(keys.map(|key| (key, family)));
        }
    }

    /// Adds `rows` to `ranking`. A row has the usages of each of its objects.
    fn rank(&mut self, rows: Vec<Vec<&[Usage]>>, ranking: &mut Vec<Entry>, omitted: &mut Omitted) {
        let mut rows = Vec::from_iter(rows.into_iter().map(|row| (sum(&row), row)));
        // Cut before naming, which is the costly part.
        omitted.entries += keep_top(&mut rows, MAX_ENTRIES, |(totals, _)| totals.rank());
        for (totals, objects) in rows {
            ranking.push(self.entry(totals, &objects, omitted));
        }
        omitted.entries += keep_top(ranking, MAX_ENTRIES, |entry| entry.totals.rank());
    }

    fn entry(&mut self, totals: Totals, objects: &[&[Usage]], omitted: &mut Omitted) -> Entry {
        let sites = self.sites(objects);
        let busiest = busiest(objects);
        let mut longest = |time: fn(&Totals) -> u64| {
            let mut list = sites.clone();
            list.retain(|site| time(&site.totals) > 0);
            omitted.sites += keep_top(&mut list, MAX_SITES, |site| time(&site.totals));
            list
        };
        Entry {
            subject: self.subject(busiest.address, busiest.kind, objects.len()),
            totals,
            waiters: longest(|totals| totals.waited_ns),
            holders: longest(|totals| totals.held_ns),
        }
    }

    fn sites(&mut self, objects: &[&[Usage]]) -> Vec<Site> {
        let mut sites = HashMap::<_, Totals>::new();
        for usage in objects.iter().copied().flatten() {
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
        let family = self.families.get(&(span.address, span.kind));
        let (busiest, count) = family.copied().unwrap_or((span.address, 1));
        Wait {
            subject: self.subject(span.address, span.kind, 1),
            family: self.subject(busiest, span.kind, count),
            start: span.start,
            duration: span.end.saturating_sub(span.start),
            waiter: self.party(span.thread, span.stack),
            cause: span
                .cause
                .map(|actor| self.party(actor.thread(), actor.stack())),
        }
    }

    fn subject(&mut self, address: u64, kind: Kind, count: usize) -> Rc<Subject> {
        let subject = self
            .subjects
            .entry((address, kind, count))
            .or_insert_with(|| {
                Rc::new(Subject {
                    object: self.symbols.object(self.process, kind, address),
                    count,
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
