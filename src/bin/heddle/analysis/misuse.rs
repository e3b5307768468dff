//! Words the misuses, which the library has already recognised.

use crate::findings::{Category, Finding, Narrator, Role, Step};
use crate::recording::{Claim, Fault, Kind, Manner, Misuse};

pub fn describe(narrator: &mut Narrator, misuse: &Misuse) -> Finding {
    let object = narrator.object(misuse.claim);
    let thread = narrator.thread(misuse.thread);
    let [mutex, other_mutex] = misuse.mutexes.map(|address| {
        narrator.object(Claim {
            address,
            manner: Manner::of(Kind::Mutex),
            ..misuse.claim
        })
    });
    let free = if misuse.other.is_none() {
        ", and nobody holds it"
    } else {
        ""
    };
    let (category, message, deed, others_deed) = match misuse.fault {
        Fault::UnlockNotHeld => (
            Category::UnlockNotHeld,
            format!("{object} is unlocked by a thread that does not hold it"),
            format!("unlocks it{free}"),
            "holds it, taken here".to_owned(),
        ),
        Fault::DestroyInUse => (
            Category::DestroyInUse,
            format!("{object} is destroyed while in use"),
            "destroys it".to_owned(),
            "is using it, since this call".to_owned(),
        ),
        Fault::WaitWithoutMutex => (
            Category::WaitWithoutMutex,
            format!("a wait on {object} does not hold {mutex}"),
            format!("waits without the mutex{free}"),
            "holds the mutex, taken here".to_owned(),
        ),
        Fault::WaitWithTwoMutexes => (
            Category::WaitWithTwoMutexes,
            format!("{object} is waited on with two different mutexes"),
            format!("waits with {mutex}"),
            format!("is already waiting with {other_mutex}"),
        ),
        Fault::EndedHolding => (
            Category::EndedHolding,
            format!("{thread} ended while holding {object}"),
            "took it here, and never released it".to_owned(),
            String::new(),
        ),
        Fault::CancelledHolding => (
            Category::CancelledHolding,
            format!("{thread} was cancelled while holding {object}"),
            "took it here, and never released it".to_owned(),
            "was cancelled in this wait, which first takes the mutex back".to_owned(),
        ),
        Fault::RelockRefused => (
            Category::Deadlock,
            format!("{thread} asks for {object}, which it holds"),
            "asks for it again, and gets EDEADLK instead of the lock".to_owned(),
            "holds it for writing, taken here".to_owned(),
        ),
    };
    let mut steps: Vec<Step> =
        vec![narrator.claim_step(Role::Fault, misuse.thread, misuse.claim, &deed)];
    if let Some(other) = misuse.other {
        steps.push(narrator.step(Role::Context, other, misuse.claim, &others_deed));
    }
    let mut finding = narrator.finding(category, message, steps);
    if misuse.fault == Fault::CancelledHolding {
        let advice = "release it in a handler pushed with pthread_cleanup_push";
        finding.notes.push(advice.to_owned());
    }
    finding
}
