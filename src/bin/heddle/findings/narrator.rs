//! Puts names to what is known of one process.

use std::collections::HashMap;
use std::path::Path;

use super::finding::{Category, Finding, Role, Step, ThreadName};
use crate::recording::{Actor, Claim, Kind, Manner, Process};
use crate::symbols::{Object, Stack, Symbols};

/// What knows the process: its recording, or a look from outside.
pub trait Witness {
    fn pid(&self) -> u32;
    fn program(&self) -> &Path;
    fn thread_names(&self) -> HashMap<u32, String>;
    fn thread_numbers(&self) -> HashMap<u32, u32>;
    fn stack(&self, stack: u32, symbols: &mut Symbols) -> Stack;
    fn object(&self, claim: Claim, symbols: &mut Symbols) -> Object;
}

impl Witness for Process {
    fn pid(&self) -> u32 {
        self.pid
    }

    fn program(&self) -> &Path {
        &self.program
    }

    fn thread_names(&self) -> HashMap<u32, String> {
        Process::thread_names(self)
    }

    fn thread_numbers(&self) -> HashMap<u32, u32> {
        Process::thread_numbers(self)
    }

    fn stack(&self, stack: u32, symbols: &mut Symbols) -> Stack {
        symbols.stack(self, stack)
    }

    fn object(&self, claim: Claim, symbols: &mut Symbols) -> Object {
        symbols.claimed_object(self, claim)
    }
}

pub struct Narrator<'a> {
    witness: &'a dyn Witness,
    symbols: &'a mut Symbols,
    names: HashMap<u32, String>,
    numbers: HashMap<u32, u32>,
}

impl<'a> Narrator<'a> {
    pub fn new(witness: &'a dyn Witness, symbols: &'a mut Symbols) -> Self {
        Self {
            witness,
            symbols,
            names: witness.thread_names(),
            numbers: witness.thread_numbers(),
        }
    }

    pub fn thread(&self, id: u32) -> ThreadName {
        ThreadName {
            pid: self.witness.pid(),
            id,
            number: self.numbers.get(&id).copied(),
            name: self.names.get(&id).cloned(),
        }
    }

    pub fn stack(&mut self, stack: u32) -> Stack {
        self.witness.stack(stack, self.symbols)
    }

    pub fn object(&mut self, claim: Claim) -> Object {
        self.witness.object(claim, self.symbols)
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
    pub fn plain_step(&mut self, role: Role, actor: Actor, deed: &str) -> Step {
        let thread = self.thread(actor.thread());
        let stack = self.stack(actor.stack());
        Step {
            role,
            message: format!("{thread} {deed}"),
            threads: vec![thread],
            object: None,
            site: stack.site().cloned(),
            stack,
        }
    }

    pub fn step(&mut self, role: Role, actor: Actor, about: Claim, deed: &str) -> Step {
        Step {
            object: (about.kind() != Kind::Thread).then(|| self.object(about)),
            ..self.plain_step(role, actor, deed)
        }
    }

    /// The step in which `thread` made `claim`.
    pub fn claim_step(&mut self, role: Role, thread: u32, claim: Claim, deed: &str) -> Step {
        self.step(role, Actor::new(thread, claim.stack), claim, deed)
    }

    pub fn holds(&mut self, thread: u32, hold: Claim) -> Step {
        let place = if hold.stack == 0 { "" } else { ", taken here" };
        let deed = format!("holds {}{place}", self.claimed(hold));
        self.claim_step(Role::Context, thread, hold, &deed)
    }

    pub fn finding(&self, kind: Category, message: String, steps: Vec<Step>) -> Finding {
        Finding {
            kind,
            also: None,
            message,
            pid: self.witness.pid(),
            program: self.witness.program().to_string_lossy().into_owned(),
            steps,
            notes: Vec::new(),
        }
    }
}
