//! Decides whether every thread of a process sleeps for good.

use super::graph::Graph;
use super::snapshot::{HAND_OVER, PATIENCE, Snapshot, Thread};
use crate::outside::Futex;
use crate::processes::{self, Call, caught_signals, descriptors};
use crate::recording::Kind;

pub enum Rest {
    ForGood,
    /// A handler of one of these could end it.
    UnlessSignalled(Vec<i32>),
}

/// Whether nothing but a signal handler is left to wake a thread, in this process or any other.
pub fn of(graph: &Graph, snapshot: &Snapshot) -> Option<Rest> {
    if !is_still(graph, snapshot) {
        return None;
    }
    let shared = snapshot.shared_memory()?;
    let others_may_end = |thread: &Thread| {
        let is_shared = thread
            .wait
            .is_some_and(|it| shared.position(it.claim.address).is_some());
        // They cannot end a private wait, but are given time to try, which is a misuse.
        let is_private = thread
            .call()
            .and_then(Futex::of)
            .is_some_and(|it| it.is_private);
        is_shared && !(is_private && thread.waited > HAND_OVER)
    };
    if snapshot.threads.iter().any(others_may_end) {
        return None;
    }
    // A handler may call `sem_post`, or wake a futex. It interrupts any other blocking call.
    let handler_may_end = |it: &Thread| it.wait.is_none_or(|it| it.kind() == Kind::Semaphore);
    let handlers = caught_signals(snapshot.pid)?;
    if handlers.is_empty() || !snapshot.threads.iter().any(handler_may_end) {
        return Some(Rest::ForGood);
    }
    Some(Rest::UnlessSignalled(handlers))
}

/// Whether every thread is blocked with no time limit. The kernel's list of threads counts, since
/// the library knows only those that have called it.
pub fn is_still(graph: &Graph, snapshot: &Snapshot) -> bool {
    let threads = &snapshot.threads;
    let callers = Vec::from_iter(threads.iter().filter(|it| it.lasting_wait().is_none()));
    let may_be_endless = |thread: &&Thread| {
        thread.waited >= PATIENCE
            && thread
                .call()
                .is_some_and(|it| it.is_pause() || it.is_transfer())
    };
    let is_endless = |thread: &&Thread| {
        let pipe = thread.call().and_then(Call::descriptor);
        pipe.is_none_or(|it| descriptors::is_private_pipe(snapshot.pid, thread.id, it))
    };
    snapshot.is_visible
        && callers.len() < threads.len()
        && callers.iter().all(may_be_endless)
        // A server that idles in such a call keeps nobody from a lock.
        && (callers.is_empty() || any_holds_up_another(graph, &callers))
        && callers.iter().all(is_endless)
        && threads.iter().all(|it| snapshot.is_blocked(it))
        && has_not_moved(snapshot)
}

fn any_holds_up_another(graph: &Graph, threads: &[&Thread]) -> bool {
    let blockers = (0..graph.nodes.len()).flat_map(|node| graph.blockers(node));
    let mut holders = blockers.filter(|(_, hold)| hold.is_some());
    holders.any(|(node, _)| {
        threads
            .iter()
            .any(|it| it.id == graph.nodes[node].thread.id)
    })
}

/// No thread may have started or moved while the others were being looked at.
fn has_not_moved(snapshot: &Snapshot) -> bool {
    let mut ids = Vec::from_iter(processes::tasks(snapshot.pid).iter().map(|it| it.id));
    ids.sort_unstable();
    let recorded = snapshot.recording.iter().flat_map(|it| it.threads());
    ids.iter().eq(snapshot.threads.iter().map(|it| &it.id))
        && (recorded.map(|now| (snapshot.thread(now.id), now)))
            .all(|(then, now)| then.is_none_or(|then| then.recorded == Some(now)))
}
