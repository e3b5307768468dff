//! An account: what every thread of one process was doing at one moment.

use serde::Serialize;

use super::finding::ThreadName;
use crate::outside::Arrivals;
use crate::report::listed;
use crate::symbols::{Frame, Object, Stack};

#[derive(Serialize)]
pub struct Account {
    pub pid: u32,
    pub program: String,
    pub threads: Vec<Entry>,
    /// Threads that are alike. The roots of the waits come first.
    pub groups: Vec<Group>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Entry {
    #[serde(flatten)]
    pub thread: ThreadName,
    pub state: &'static str,
    pub message: String,
    pub call: Option<String>,
    pub object: Option<Object>,
    pub timed: bool,
    pub barrier: Option<Arrivals>,
    /// The holders of the object, or the thread that it joins.
    pub waits_for: Vec<ThreadName>,
    /// Where following those ends, unless it goes round in a cycle.
    pub root: Option<ThreadName>,
    pub holds: Vec<Hold>,
    pub site: Option<Frame>,
    pub stack: Stack,
}

#[derive(Serialize)]
pub struct Hold {
    pub object: Object,
    #[serde(skip)]
    pub words: String,
    pub site: Option<Frame>,
    /// Where it was taken, if that was recorded.
    pub stack: Stack,
}

#[derive(Serialize)]
pub struct Group {
    pub message: String,
    /// Their ids. The first stands for all.
    pub threads: Vec<u32>,
    pub notes: Vec<String>,
}

/// The rest of a sentence about one thread or several.
#[derive(PartialEq, Eq, Hash)]
pub struct Deed {
    /// The verb for one, and for several.
    pub verbs: [&'static str; 2],
    pub rest: String,
}

impl Deed {
    pub fn of_one(&self) -> String {
        format!("{} {}", self.verbs[0], self.rest)
    }

    pub fn sentence(&self, threads: &[ThreadName]) -> String {
        if let [thread] = threads {
            return format!("{thread} {}", self.of_one());
        }
        let names = threads.iter().map(|thread| {
            let id = match thread.number {
                Some(0) => "main".to_owned(),
                number => number.unwrap_or(thread.id).to_string(),
            };
            match &thread.name {
                Some(name) => format!("{id} {name:?}"),
                None => id,
            }
        });
        format!("threads {} {} {}", listed(names), self.verbs[1], self.rest)
    }
}
