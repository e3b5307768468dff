//! Puts names to what one process has recorded.

use std::collections::HashMap;

use super::finding::{Category, Finding, Role, Step, ThreadName};
use crate::recording::{Actor, Claim, Kind, Manner, Process};
use crate::symbols::{Object, Symbols};

pub struct Narrator<'a> {
    pub process: &'a Process,
    symbols: &'a mut Symbols,
    names: HashMap<u32, String>,
}

impl<'a> Narrator<'a> {
    pub fn new(process: &'a Process, symbols: &'a mut Symbols) -> Self {
        Self {
            process,
            symbols,
            names: process.thread_names(),
        }
    }

    pub fn thread(&self, id: u32) -> ThreadName {
        ThreadName {
            pid: self.process.pid,
            id,
            name: self.names.get(&id).cloned(),
        }
    }

    pub fn object(&mut self, claim: Claim) -> Object {
        self.symbols.claimed_object(self.process, claim)
    }

    /// The object, and which side of it if it has two.
    pub fn claimed(&mut self, claim: Claim) -> String {
        let side = match claim.kind() {
            Kind::Rwlock if claim.manner.has(Manner::READ) => " for reading",
            Kind::Rwlock => " for writing",
            _ => "",
        };
        format!("{}{side}", self.object(claim))
    }

    /// `deed` is the rest of a sentence that begins with the thread.
    pub fn step(&mut self, role: Role, actor: Actor, about: Claim, deed: &str) -> Step {
        let thread = self.thread(actor.thread());
        let stack = self.symbols.stack(self.process, actor.stack());
        Step {
            role,
            message: format!("{thread} {deed}"),
            threads: vec![thread],
            object: (about.kind() != Kind::Thread).then(|| self.object(about)),
            site: stack.site().cloned(),
            stack,
        }
    }

    /// The step in which `thread` made `claim`.
    pub fn claim_step(&mut self, role: Role, thread: u32, claim: Claim, deed: &str) -> Step {
        self.step(role, Actor::new(thread, claim.stack), claim, deed)
    }

    pub fn holds(&mut self, thread: u32, hold: Claim) -> Step {
        let deed = format!("holds {}, taken here", self.claimed(hold));
        self.claim_step(Role::Context, thread, hold, &deed)
    }

    pub fn finding(&self, kind: Category, message: String, steps: Vec<Step>) -> Finding {
        Finding {
            kind,
            message,
            pid: self.process.pid,
            program: self.process.program.to_string_lossy().into_owned(),
            steps,
            notes: Vec::new(),
        }
    }
}
