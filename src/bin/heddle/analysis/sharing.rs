//! Finds process-private objects that two processes use through shared memory.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use crate::findings::{Category, Finding, Narrator, Role};
use crate::recording::{Exposure, Kind, Process};
use crate::symbols::Symbols;

type Use<'a> = (&'a Process, Exposure);

/// `seen` has the processes and stacks that earlier calls have dealt with.
pub fn find<'a>(
    processes: impl Iterator<Item = &'a Process>,
    seen: &mut HashSet<(u32, u32)>,
    symbols: &mut Symbols,
) -> Vec<Finding> {
    let mut first_uses = HashMap::<u64, Use>::new();
    let mut findings = Vec::new();
    for process in processes {
        for exposure in process.exposures() {
            let this = (process, exposure);
            match first_uses.entry(this.1.key) {
                Entry::Vacant(place) => _ = place.insert(this),
                Entry::Occupied(mut first) if !are_of_one_object(first.get(), &this) => {
                    first.insert(this);
                }
                Entry::Occupied(first) if seen.insert((process.pid, this.1.claim.stack)) => {
                    findings.push(describe(first.get(), &this, symbols));
                }
                Entry::Occupied(_) => {}
            }
        }
    }
    findings
}

/// Processes may take turns with memory, and each make an object of its own there. A lock bears its
/// life in itself, so both see the same one.
fn are_of_one_object((a, by_a): &Use, (b, by_b): &Use) -> bool {
    let took_turns = a.pid == b.pid || a.ended_before(b) || b.ended_before(a);
    by_a.claim.life == by_b.claim.life && !(took_turns || (by_a.is_made_here && by_b.is_made_here))
}

fn describe(first: &Use, second: &Use, symbols: &mut Symbols) -> Finding {
    let steps = [first, second].map(|(process, exposure)| {
        let deed = format!("of process {} uses it", process.pid);
        let mut narrator = Narrator::new(*process, symbols);
        narrator.claim_step(Role::Fault, exposure.thread, exposure.claim, &deed)
    });
    let (process, Exposure { claim, .. }) = *second;
    let mut narrator = Narrator::new(process, symbols);
    let object = narrator.object(claim);
    let message = format!("two processes use {object}, which is not process-shared");
    let mut finding = narrator.finding(Category::PrivateInSharedMemory, message, steps.into());
    let remedy = match claim.kind() {
        Kind::Semaphore => "give sem_init a second argument of 1",
        _ => "initialise it with an attribute that is set to PTHREAD_PROCESS_SHARED",
    };
    let why = "one process cannot wake a thread that waits for it in another";
    finding.notes.push(format!("{why}; {remedy}"));
    finding
}
