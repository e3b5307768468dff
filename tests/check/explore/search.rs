//! Which failures are found, and how short their schedules get.

use std::collections::BTreeSet;
use std::fs;

use super::{RANDOM, explore, instrumented, plain};
use crate::fixture::{FINDINGS, Report, build, marked, source};

const ABORTED: i32 = 128 + libc::SIGABRT;
const TIMED_OUT: i32 = 124;

#[test]
fn each_kind_of_choice_is_made() {
    let program = plain("rare.c");
    for (scenario, code, choice) in [
        ("spurious", ABORTED, "woken_spuriously"),
        ("timeout", ABORTED, "timed_out"),
        ("sleep_for_a_join", ABORTED, "timed_out"),
        ("cancellation", ABORTED, "cancelled"),
        ("check_then_act", ABORTED, "preempted"),
        ("after_unlock", 128 + libc::SIGSEGV, "preempted"),
        ("after_write", ABORTED, "preempted"),
        ("during_exit", ABORTED, "preempted"),
    ] {
        for options in [RANDOM, &["--preemptions=2"]] {
            let report = explore(&program, scenario, options);
            report.assert_result("failed", code);
            let turns = report.steps_that_are("turn");
            assert!(
                turns.iter().any(|it| it["phase"] == choice),
                "{scenario}: {report}"
            );
            let (source, mark) = (source("rare.c"), format!("@{scenario}"));
            assert_eq!(
                report.failing_lines(&source),
                marked(&source, &mark),
                "{report}"
            );
            assert!(
                report.json["schedule"]["forced_switches"].as_u64() <= Some(2),
                "{report}"
            );
            assert_eq!(report.json["repeats"], true, "{report}");
        }
    }
}

#[test]
fn a_signal_may_wake_any_waiter() {
    let report = explore(&plain("rare.c"), "wake_order", &["--preemptions=0"]);
    report.assert_result("failed", ABORTED);
}

#[test]
fn a_deadlock_is_preferred_to_the_inversion_that_foretells_it() {
    let (program, source) = (plain("rare.c"), source("rare.c"));
    // The second has a thread that would go on polling.
    for scenario in ["deadlock", "bystander"] {
        let report = explore(&program, scenario, &[]);
        report.assert_found(&["deadlock"], &source, scenario);
        assert!(
            report.json["schedule"]["length"].as_u64() < Some(20),
            "{report}"
        );
    }
    let report = explore(&program, "inversion", &["--runs=10"]);
    report.assert_result("failed", FINDINGS);
    assert_eq!(report.kinds(), ["inversion"]);
}

#[test]
fn a_stall_is_shown_at_its_wait() {
    for (name, flags, scenario, object) in [
        ("rare.c", &["-O0"][..], "lost_signal", "condition"),
        (
            "futures.cc",
            &["-O0", "-std=c++20"],
            "broken_promise",
            "future",
        ),
    ] {
        let source = source(name);
        let report = explore(&build(&source, flags), scenario, &[]);
        assert_eq!(report.kinds(), ["stall"], "{report}");
        assert!(
            report
                .steps()
                .any(|it| it["message"].as_str().unwrap().contains(object)),
            "{report}"
        );
        let wait = marked(&source, &format!("@{scenario}"));
        assert!(report.lines(&source).is_superset(&wait), "{report}");
        assert_eq!(report.failing_lines(&source), wait, "{report}");
    }
}

#[test]
fn a_run_that_never_ends_is_shown_with_its_loop() {
    let source = source("rare.c");
    let report = explore(
        &plain("rare.c"),
        "livelock",
        &["--preemptions=1", "--timeout=1"],
    );
    report.assert_result("timed_out", TIMED_OUT);
    assert_eq!(report.failing_lines(&source), marked(&source, "@livelock"));
    assert!(report.json["schedule"]["loop_start"].is_u64(), "{report}");
}

#[test]
fn a_lost_update_is_shown_with_its_values() {
    let report = explore(&instrumented("races.c"), "lost_update", &[]);
    report.assert_result("failed", 1);
    assert_eq!(report.json["schedule"]["forced_switches"], 1, "{report}");
    let said = |thread: u64, message: &str| {
        (report.schedule().iter()).any(|it| it["thread"] == thread && it["message"] == message)
    };
    for message in ["reads total = 0", "writes total = 1"] {
        assert!(said(1, message) && said(2, message), "{report}");
    }
    assert!(report.schedule().len() < 40, "{report}");
}

#[test]
fn a_flaw_that_any_of_many_threads_can_hide_is_found() {
    let report = explore(&instrumented("races.c"), "many_writers", &[]);
    report.assert_result("failed", ABORTED);
    let threads = report.json["schedule"]["threads"].as_array().unwrap();
    assert!(threads.len() <= 3, "the idle writers are shown: {report}");
}

#[test]
fn petersons_lock_needs_its_stores_in_order() {
    let program = build(&source("races.c"), &["-O1", "-fsanitize=thread"]);
    let report = explore(&program, "peterson", &["--preemptions=2"]);
    report.assert_result("passed", 0);
    assert_eq!(report.json["exhausted"], true);
    let report = explore(&program, "peterson_swapped", &["--preemptions=2"]);
    report.assert_result("failed", ABORTED);
}

#[test]
fn a_bounded_search_reaches_exactly_the_orders_within_its_bound() {
    let program = plain("sound.c");
    let mut expected = BTreeSet::new();
    for (bound, more) in [
        (0, &["aabb"][..]),
        (1, &["abba", "bbaa"]),
        (2, &["abab", "baab"]),
        (3, &["baba"]),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        let report = Report::of(&["explore", &format!("--preemptions={bound}")], |it| {
            it.arg(&program).arg("orders").env("ORDERS", file.path())
        });
        let orders = fs::read_to_string(file.path()).unwrap();
        expected.extend(more.iter().copied());
        assert_eq!(BTreeSet::from_iter(orders.lines()), expected, "{report}");
        assert_eq!(report.json["runs"], orders.lines().count());
        assert_eq!(report.json["exhausted"], true);
    }
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    let options = ["--preemptions=2", "--runs=5"];
    let report = explore(&plain("sound.c"), "every_primitive", &options);
    report.assert_result("passed", 0);
    assert_eq!(report.json["runs"], 5);
    assert_eq!(report.json["exhausted"], false);
}

#[test]
fn a_seed_repeats_its_search() {
    let program = plain("rare.c");
    let [first, second] = [(); 2].map(|()| explore(&program, "check_then_act", &[]));
    assert_eq!(first.json["runs"], second.json["runs"]);
    assert_eq!(first.outline(), second.outline());
}

#[test]
fn a_suppressed_finding_is_no_failure() {
    let rules = tempfile::NamedTempFile::new().unwrap();
    fs::write(&rules, "deadlock:transfer\ninversion:transfer").unwrap();
    let rules = format!("--suppressions={}", rules.path().display());
    let report = explore(&plain("rare.c"), "deadlock", &["--preemptions=1", &rules]);
    report.assert_result("passed", 0);
    assert_eq!(report.json["suppressed"], 1);
}
