//! Finds the thread that is initialising a function-local static, which its guard does not name.
//!
//! That thread must be inside the function, at the declaration. So if every thread's stack is known
//! and only one is there, other than to wait for the guard, it is the one.

use std::collections::HashMap;

use super::snapshot::{Snapshot, Thread};
use crate::outside::Guise;
use crate::recording::Actor;
use crate::symbols::{Frame, Stack, Symbols};

pub fn find_initialisers(snapshot: &mut Snapshot, symbols: &mut Symbols) {
    let threads = &mut snapshot.threads;
    if threads.iter().all(|it| guard(it).is_none())
        || threads.iter().any(|it| it.returns.is_empty())
    {
        return;
    }
    let stacks = Vec::from_iter(threads.iter().map(|it| symbols.calls(&it.returns)));
    let mut owners = HashMap::new();
    for (thread, stack) in threads.iter().zip(&stacks) {
        if let (Some(guard), Some(site)) = (guard(thread), stack.site()) {
            let find = || initialiser(guard, site, threads.iter().zip(&stacks));
            owners.entry(guard).or_insert_with(find);
        }
    }
    for wait in threads.iter_mut().filter_map(|it| it.wait.as_mut()) {
        if let Some(&owner) = owners.get(&wait.claim.address) {
            wait.owner = owner.map(|id| Actor::new(id, 0));
        }
    }
}

fn guard(thread: &Thread) -> Option<u64> {
    let wait = thread.wait.filter(|it| it.guise == Guise::Static);
    Some(wait?.claim.address)
}

fn initialiser<'a>(
    awaited: u64,
    declaration: &Frame,
    threads: impl Iterator<Item = (&'a Thread, &'a Stack)>,
) -> Option<u32> {
    // Without lines, an inlined function cannot be told from its caller.
    let line = declaration.line?;
    let is_there = |frame: &Frame| {
        (&frame.function, &frame.file) == (&declaration.function, &declaration.file)
            && frame.line >= Some(line)
    };
    let mut candidates = threads.filter(|(thread, stack)| {
        let own_wait = usize::from(guard(thread) == Some(awaited));
        stack.own_frames().iter().skip(own_wait).any(is_there)
    });
    let (only, _) = candidates.next()?;
    candidates.next().is_none().then(|| only.inner_id())
}
