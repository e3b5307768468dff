//! One self-contained page: the profile as JSON, and a script that draws it.
//!
//! Names come from the program. They reach the page only inside the JSON, and the script only
//! ever sets them as text.

use std::collections::HashMap;
use std::hash::Hash;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::model::{Entry, Party, Profile, Site, Subject, Thread, call};
use crate::report::Sources;

pub fn write(profile: &Profile, out: &mut dyn Write) -> io::Result<()> {
    // With no `<` in it, the data can neither end its element nor open a comment.
    let data = data(profile).to_string().replace('<', "\\u003c");
    write!(
        out,
        include_str!("page/page.html"),
        style = concat!(
            include_str!("../report/page.css"),
            include_str!("page/page.css")
        ),
        data = data,
        script = concat!(
            include_str!("page/timeline.js"),
            include_str!("page/page.js")
        ),
    )
}

fn data(profile: &Profile) -> Value {
    let mut tables = Tables::default();
    let [locks, waits] = [&profile.lock_families, &profile.wait_families].map(|ranking| {
        Vec::from_iter(
            ranking
                .iter()
                .map(|entry| tables.entry(entry, profile.name_of(entry))),
        )
    });
    let timeline = profile.timeline.iter().map(|wait| {
        let subject = tables.subjects.index(&wait.family);
        let cause = wait.cause.as_ref().map(|cause| tables.party(cause));
        json!([
            subject,
            wait.start,
            wait.duration,
            tables.party(&wait.waiter),
            cause
        ])
    });
    let timeline = Vec::from_iter(timeline);

    let subjects = tables.subjects.items.iter().map(|subject| {
        json!({
            "name": profile.qualified(subject, &subject.process),
            "isLock": subject.is_lock,
        })
    });
    let threads = tables.threads.items.iter().map(|thread| {
        json!({
            "id": thread.id,
            "pid": thread.process.pid,
            "name": profile.qualified(thread, &thread.process),
        })
    });
    let bypasses = profile.bypasses.iter().map(ToString::to_string);
    json!({
        "command": profile.command.join(" "),
        "summary": profile.summary(),
        "caveats": Vec::from_iter(bypasses.chain(profile.caveats()).chain(profile.symbols_hint())),
        "elapsed": profile.elapsed_ns,
        "locks": locks,
        "waits": waits,
        "timeline": timeline,
        "subjects": Vec::from_iter(subjects),
        "threads": Vec::from_iter(threads),
        "calls": tables.calls.items,
    })
}

/// What the page refers to by index, so that a long timeline stays small.
#[derive(Default)]
struct Tables<'a> {
    subjects: Table<&'a Subject>,
    threads: Table<&'a Thread>,
    calls: Table<String>,
    sources: Sources,
}

impl<'a> Tables<'a> {
    fn entry(&mut self, entry: &'a Entry, name: String) -> Value {
        json!({
            "name": name,
            "subject": self.subjects.index(&entry.subject),
            "totals": entry.totals,
            "percentContended": entry.totals.percent_contended(),
            "waiters": self.sites(&entry.waiters),
            "holders": self.sites(&entry.holders),
        })
    }

    fn sites(&mut self, sites: &[Site]) -> Vec<Value> {
        let site = |site: &Site| {
            let source = site
                .frames
                .first()
                .and_then(|frame| self.sources.line(frame));
            json!({
                "call": call(&site.frames),
                "source": source.map(str::trim),
                "callers": Vec::from_iter(site.frames.iter().skip(1).map(ToString::to_string)),
                "read": site.read,
                "totals": site.totals,
            })
        };
        sites.iter().map(site).collect()
    }

    fn party(&mut self, party: &'a Party) -> [usize; 2] {
        [
            self.threads.index(&party.thread),
            self.calls.index(call(&party.frames)),
        ]
    }
}

/// Distinct items, in order of first appearance.
struct Table<T> {
    items: Vec<T>,
    indices: HashMap<T, usize>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            indices: HashMap::new(),
        }
    }
}

impl<T: Clone + Eq + Hash> Table<T> {
    fn index(&mut self, item: T) -> usize {
        *self.indices.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}
