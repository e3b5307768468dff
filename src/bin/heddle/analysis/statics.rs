//! Finds the thread that is initialising a function-local static, which its guard does not name.
//!
//! That thread must be inside the function. So if every thread's whole stack is known, and only one
//! is in there other than to wait for the guard, it is the one. Of several, only one that is on the
//! declaration's very line will do.

use std::collections::HashMap;

use super::snapshot::{Snapshot, Thread};
use crate::outside::{Guise, MOST_FRAMES};
use crate::recording::Actor;
use crate::symbols::{Frame, Stack, Symbols};

pub fn find_initialisers(snapshot: &mut Snapshot, symbols: &mut Symbols) {
    let threads = &mut snapshot.threads;
    if threads.iter().all(|it| guard(it).is_none()) {
        return;
    }
    let stacks = Vec::from_iter(threads.iter().map(|it| symbols.calls(&it.returns)));
    let is_whole = |(thread, stack): (&Thread, &Stack)| {
        thread.returns.len() < MOST_FRAMES && stack.0.last().is_some_and(Frame::is_system)
    };
    if !threads.iter().zip(&stacks).all(is_whole) {
        return;
    }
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
    threads: impl Iterator<Item = (&'a Thread, &'a Stack)> + Clone,
) -> Option<u32> {
    // Without lines, an inlined function cannot be told from its caller.
    declaration.line?;
    let find = |is_there: &dyn Fn(&Frame) -> bool| {
        let mut candidates = threads.clone().filter(|(thread, stack)| {
            let own_wait = usize::from(guard(thread) == Some(awaited));
            stack.own_frames().iter().skip(own_wait).any(is_there)
        });
        let (only, _) = candidates.next()?;
        candidates.next().is_none().then(|| only.inner_id())
    };
    let is_inside =
        |it: &Frame| (&it.function, &it.file) == (&declaration.function, &declaration.file);
    find(&is_inside).or_else(|| find(&|it| is_inside(it) && it.line == declaration.line))
}
