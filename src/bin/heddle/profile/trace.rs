//! The timeline in the Trace Event Format, which Perfetto reads.
//!
//! Each wait is a slice on its thread. Its cause is a mark on the other thread, with an arrow.

use std::collections::HashSet;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::model::{Party, Profile, Thread, VERSION, Wait, call};

pub fn write(profile: &Profile, out: &mut dyn Write) -> io::Result<()> {
    let about = json!({
        "version": VERSION,
        "command": profile.command,
        "caveats": profile.caveats(),
        "bypasses": profile.bypasses,
    });
    write!(
        out,
        r#"{{"displayTimeUnit":"ns","otherData":{about},"traceEvents":["#
    )?;

    let mut seen = HashSet::new();
    let names = (profile.timeline.iter())
        .flat_map(|wait| [Some(&wait.waiter), wait.cause.as_ref()])
        .flatten()
        .filter(|party| seen.insert(&party.thread))
        .flat_map(|party| names(&party.thread));
    let waits = profile
        .timeline
        .iter()
        .enumerate()
        .flat_map(|(id, wait)| events(id, wait));
    for (index, event) in names.chain(waits).enumerate() {
        write!(out, "{}\n{event}", if index == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]}}")
}

fn names(thread: &Thread) -> [Value; 2] {
    let process = &thread.process.name;
    [
        ("process_name", process),
        ("thread_name", thread.name.as_ref().unwrap_or(process)),
    ]
    .map(|(what, name)| {
        on(
            thread,
            json!({"ph": "M", "name": what, "args": {"name": name}}),
        )
    })
}

fn events(id: usize, wait: &Wait) -> Vec<Value> {
    let object = &wait.subject.object;
    let is_lock = wait.subject.is_lock;
    let slice = |party: &Party, name: String, start, duration| {
        let event = json!({
            "ph": "X",
            "cat": object.kind,
            "name": name,
            "ts": microseconds(start),
            "dur": microseconds(duration),
            "args": {"site": call(&party.frames)},
        });
        on(&party.thread, event)
    };
    let mut waiting = slice(
        &wait.waiter,
        format!("wait for {object}"),
        wait.start,
        wait.duration,
    );
    let Some(cause) = &wait.cause else {
        return vec![waiting];
    };
    let role = if is_lock { "held by" } else { "woken by" };
    waiting["args"][role] = format!("{}, in {}", cause.thread, call(&cause.frames)).into();

    // An arrow attaches to the slices that are open at its time, so that lies inside the wait.
    let (verb, time) = if is_lock {
        ("hold", wait.start)
    } else {
        ("signal", wait.start + wait.duration.saturating_sub(1))
    };
    let arrow = |party: &Party, phase| {
        let event = json!({
            "ph": phase,
            "bp": "e",
            "cat": object.kind,
            "name": verb,
            "id": id,
            "ts": microseconds(time),
        });
        on(&party.thread, event)
    };
    let mark = slice(cause, format!("{verb} {object}"), time, 0);
    vec![waiting, mark, arrow(cause, "s"), arrow(&wait.waiter, "f")]
}

fn on(thread: &Thread, mut event: Value) -> Value {
    event["pid"] = thread.process.pid.into();
    event["tid"] = thread.id.into();
    event
}

fn microseconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e3
}
