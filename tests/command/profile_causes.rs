//! Whom `heddle profile` names as the cause of a wait.

use serde_json::Value;

use crate::fixture::{Finish, Sandbox, compile};
use crate::profile::{profile, read_json};

#[derive(Debug, PartialEq)]
enum Cause {
    Nobody,
    Itself,
    Another,
}

/// The cause of each wait in one case of `causes.c`.
fn causes(case: &str) -> Vec<Cause> {
    let sandbox = Sandbox::new();
    profile(&sandbox, &["--trace=trace"])
        .arg(compile("causes.c", &[]))
        .arg(case)
        .succeeds();
    let trace = read_json(&sandbox, "trace");
    let events = trace["traceEvents"].as_array().unwrap();
    let is_wait = |event: &&Value| event["name"].as_str().unwrap().starts_with("wait for");
    let cause = |wait: &Value| {
        let args = &wait["args"];
        match args["held by"].as_str().or(args["woken by"].as_str()) {
            None => Cause::Nobody,
            Some(who) if who.contains(&format!(" {}, in ", wait["tid"])) => Cause::Itself,
            Some(_) => Cause::Another,
        }
    };
    events.iter().filter(is_wait).map(cause).collect()
}

#[test]
fn no_thread_of_a_crowd_waits_for_itself() {
    let causes = causes("crowd");
    assert!(causes.contains(&Cause::Another));
    assert!(!causes.contains(&Cause::Itself));
}

#[test]
fn a_writer_waits_for_the_reader_that_stayed() {
    assert_eq!(causes("write"), [Cause::Another]);
}

#[test]
fn so_does_a_writer_that_never_gets_its_turn() {
    assert_eq!(causes("unfinished"), [Cause::Another]);
}

#[test]
fn a_waiter_is_not_woken_by_its_own_post() {
    assert_eq!(causes("post"), [Cause::Nobody]);
}

#[test]
fn a_holder_in_another_process_is_not_mistaken_for_the_waiter() {
    assert_eq!(causes("foreign"), [Cause::Nobody]);
}

#[test]
fn a_mutex_that_is_locked_twice_is_not_blamed_on_the_waiter() {
    assert_eq!(causes("relock"), [Cause::Nobody]);
}

#[test]
fn among_many_threads_the_last_to_take_a_rwlock_is_named() {
    assert_eq!(causes("throng"), [Cause::Another]);
}
