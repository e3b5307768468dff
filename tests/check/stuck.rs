//! What `check` and `shake` say while a program runs on, and when it is cut short.

use std::collections::BTreeSet;
use std::fs;

use nix::sys::signal::Signal;

use crate::fixture::{FINDINGS, LIMIT, Report, build, heddle, marked, source, subject};
use crate::running::Running;
use crate::support;

const TIMED_OUT: i32 = 124;
const SERVERS: &str = "servers.c";
const LONG_WAIT: &str = "warning[long-wait]";
const ACCOUNT: &str = "wait for mutex `table`, held by main thread";

fn start(arguments: &[&str], scenario: &str) -> Running {
    let mut command = heddle(arguments);
    command.arg(subject(SERVERS)).arg(scenario);
    Running::start(command)
}

#[track_caller]
fn assert_accounted(output: &str) {
    assert!(output.contains(ACCOUNT), "{output}");
    assert!(
        output.contains("holds mutex `table`, taken in locked_out"),
        "{output}"
    );
    assert!(!output.contains("no findings"), "{output}");
}

#[test]
fn a_time_limit_gives_an_account() {
    for command in ["check", "shake"] {
        let mut run = start(&[command, "--timeout=3"], "locked_out");
        assert_eq!(run.finish(), Some(TIMED_OUT), "{}", run.output);
        assert_accounted(&run.output);
    }
}

#[test]
fn json_has_the_account_and_the_one_warning_but_no_finding() {
    let report = Report::of(&["check", "--timeout=8"], |it| {
        it.arg(subject(SERVERS)).arg("locked_out")
    });
    assert_eq!(report.outcome.code(), Some(TIMED_OUT), "{report}");
    assert!(
        report.kinds().is_empty() && report.json["timed_out"] == true,
        "{report}"
    );
    assert_eq!(report.list("warnings").len(), 1, "{report}");
    assert_eq!(
        report.outcome.stderr.matches(LONG_WAIT).count(),
        1,
        "{report}"
    );
    let threads = report.json["accounts"][0]["threads"].as_array().unwrap();
    let holds = threads
        .iter()
        .flat_map(|it| it["holds"].as_array().unwrap());
    let lines = BTreeSet::from_iter(holds.filter_map(|it| it["site"]["line"].as_u64()));
    assert_eq!(lines, marked(&source(SERVERS), "@taken"), "{report}");
}

#[test]
fn a_finding_outranks_the_time_limit_and_a_timely_end_is_the_programs() {
    assert_eq!(
        start(&["check", "--timeout=3"], "careless").finish(),
        Some(FINDINGS)
    );
    let outcome = support::run(
        &mut heddle(&["check", "--timeout=100", "sh", "-c", "exit 7"]),
        LIMIT,
    );
    assert_eq!(outcome.code(), Some(7), "{outcome}");
}

#[test]
fn an_interrupt_gives_an_account_though_it_has_killed_the_program() {
    let runs = ["check", "shake"].map(|command| start(&[command], "locked_out"));
    for mut run in runs {
        run.await_text(LONG_WAIT);
        run.signal_group(Signal::SIGINT);
        assert_eq!(run.finish(), Some(128 + libc::SIGINT), "{}", run.output);
        assert_accounted(&run.output);
    }
}

#[test]
fn so_does_a_programs_own_watchdog() {
    let scenarios = ["ended_by_an_alarm", "ended_by_exit", "child_gives_up"];
    for mut run in scenarios.map(|scenario| start(&["check"], scenario)) {
        run.await_text(LONG_WAIT);
        run.close_input();
        assert_ne!(run.finish(), Some(0), "{}", run.output);
        assert!(run.output.contains("held by main thread"), "{}", run.output);
        assert!(!run.output.contains("no findings"), "{}", run.output);
    }
}

#[test]
fn a_handler_that_exits_in_the_middle_of_the_waits_does_not_clear_the_program() {
    let mut run = start(&["check"], "stuck_but_polite");
    run.await_text("warning[stall]");
    run.signal(Signal::SIGTERM);
    assert_eq!(run.finish(), Some(0), "{}", run.output);
    assert!(run.output.contains("may have been stuck"), "{}", run.output);
}

#[test]
fn a_cycle_of_semaphores_that_a_live_thread_could_post_is_a_warning() {
    let mut command = heddle(&["check"]);
    command
        .arg(subject("bypassing.c"))
        .arg("philosophers_and_a_heartbeat");
    let mut run = Running::start(command);
    run.await_text("warning[long-wait]: 3 threads wait for each other");
    run.signal(Signal::SIGTERM);
    assert_eq!(run.finish(), Some(128 + libc::SIGTERM), "{}", run.output);
    assert_eq!(run.output.matches(LONG_WAIT).count(), 1, "{}", run.output);
}

#[test]
fn the_first_interrupt_says_what_a_second_does() {
    let mut run = start(&["check"], "deaf");
    run.await_text("ready");
    run.signal(Signal::SIGINT);
    run.await_text("another Ctrl-C within 3 s kills it");
    run.signal(Signal::SIGINT);
    assert_eq!(run.finish(), Some(128 + libc::SIGKILL), "{}", run.output);
}

#[test]
fn findings_are_printed_while_the_program_runs_and_only_once() {
    let mut run = start(&["check"], "careless");
    run.await_text("error[unlock-not-held]");
    run.await_text("error[inversion]");
    run.signal(Signal::SIGTERM);
    assert_eq!(run.finish(), Some(FINDINGS));
    assert_eq!(run.output.matches("error[").count(), 2, "{}", run.output);
    assert!(run.output.contains("2 findings"), "{}", run.output);
}

#[test]
fn json_on_standard_error_is_not_mixed_with_news() {
    let mut run = start(&["check", "--format=json", "--timeout=2"], "careless");
    assert_eq!(run.finish(), Some(FINDINGS));
    let json: serde_json::Value = serde_json::from_str(&run.output).expect(&run.output);
    assert_eq!(json["findings"].as_array().unwrap().len(), 2);
}

#[test]
fn a_suppressed_stall_still_hides_a_cycle_of_semaphores() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "stall:dine\n").unwrap();
    let options = [
        "check",
        "--timeout=3",
        "--suppressions",
        file.path().to_str().unwrap(),
    ];
    let report = Report::of(&options, |it| {
        it.arg(subject("bypassing.c")).arg("philosophers")
    });
    assert!(
        report.kinds().is_empty() && report.json["suppressed"] == 1,
        "{report}"
    );
}

#[test]
fn each_wait_is_called_what_the_programmer_calls_it() {
    let cxx = build(&source("bypassing.cc"), &["-std=c++20", "-O0"]);
    for (program, scenario, words) in [
        (&subject("stalls.c"), "short_of_a_thread", " arrived"),
        (
            &subject("bypassing.c"),
            "loader_lock",
            "waits for the loader's lock",
        ),
        (
            &subject("bypassing.c"),
            "stream_lock",
            "holds stdio lock `stdout`",
        ),
        (
            &subject("bypassing.c"),
            "own_pipe",
            "is blocked in read, on descriptor ",
        ),
        (
            &subject("bypassing.c"),
            "philosophers",
            "holds semaphore `forks[2]`, taken here",
        ),
        (&cxx, "future", "waits on future "),
        (&cxx, "latch", "waits on latch `start"),
        (
            &cxx,
            "local_static",
            "static variable `limit()::value` to be initialised",
        ),
    ] {
        let outcome = support::run(heddle(&["check"]).arg(program).arg(scenario), LIMIT);
        assert!(outcome.stderr.contains(words), "{outcome}");
    }
}

#[test]
fn the_help_has_the_exit_code_of_a_time_limit() {
    let help = support::run(&mut heddle(&["--help"]), LIMIT).stdout;
    assert!(
        help.lines().any(|line| line.trim().starts_with("124 ")),
        "{help}"
    );
}
