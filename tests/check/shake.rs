//! What `heddle shake` does to a program, and how it reports.

use std::collections::BTreeSet;
use std::io::Write;

use crate::fixture::{FINDINGS, LIMIT, Report, heddle, subject};
use crate::support;

fn shake(options: &[&str], scenario: &str) -> Report {
    let arguments = [&["shake"], options].concat();
    Report::of(&arguments, |it| it.arg(subject("choices.c")).arg(scenario))
}

#[test]
fn a_seed_repeats_its_choices() {
    let choices = |seed, runs| {
        shake(&["--seed", seed, "--runs", runs], "print_choices")
            .outcome
            .stdout
    };
    let three = choices("7", "3");
    assert_eq!(BTreeSet::from_iter(three.lines()).len(), 3, "{three}");
    assert!(three.contains('s') && three.contains('-'), "{three}");
    assert_eq!(three, choices("7", "2") + &choices("9", "1"));
}

#[test]
fn checking_alone_makes_no_choices() {
    let report = Report::check(&subject("choices.c"), "print_choices");
    assert_eq!(report.outcome.stdout.trim_start_matches('-'), "\n");
}

#[test]
fn waiters_are_served_in_other_orders() {
    for scenario in ["assume_fair_semaphore", "assume_fair_condition"] {
        let report = shake(&["--seed", "1"], scenario);
        assert_eq!(report.json["result"], "failed", "{report}");
        assert!(
            report.outcome.stderr.contains("first_served is"),
            "{report}"
        );
    }
}

#[test]
fn errors_are_not_turned_into_wake_ups() {
    let report = shake(&["--runs", "5"], "bad_deadline_is_still_refused");
    report.assert_clean();
    assert_eq!(report.json["runs"], 5);
}

#[test]
fn it_stops_at_the_first_failure_and_says_how_to_repeat_it() {
    let folder = tempfile::tempdir().unwrap();
    let script = "echo run >> count; test $(wc -l < count) != 3 || exit 9 # it's the third";
    let mut command = heddle(&["shake", "--seed", "40", "--", "sh", "-c", script]);
    let outcome = support::run(command.current_dir(&folder), LIMIT);
    assert_eq!(outcome.code(), Some(9), "{outcome}");
    let quoted = script.replace('\'', r"'\''");
    for expected in [
        "run 3 of 100 failed with seed 42",
        &format!("heddle shake --seed 42 --runs 1 -- sh -c '{quoted}'\n"),
    ] {
        assert!(
            outcome.stderr.contains(expected),
            "no {expected:?} in {outcome}"
        );
    }
}

#[test]
fn a_run_that_failed_is_not_said_to_have_no_findings() {
    let program = subject("choices.c");
    let unfair = [
        "--seed=1",
        program.to_str().unwrap(),
        "assume_fair_semaphore",
    ];
    for (arguments, expected) in [
        (&unfair[..], "heddle shake: checked "),
        (&["false"], "failed with seed"),
        (&["--timeout=0.1", "sleep", "1000"], "timed out with seed"),
    ] {
        let outcome = support::run(heddle(&["shake"]).args(arguments), LIMIT);
        assert!(outcome.stderr.contains(expected), "{outcome}");
        assert!(!outcome.stderr.contains("no findings"), "{outcome}");
    }
}

#[test]
fn a_finding_is_a_failure() {
    let report = Report::of(&["shake"], |it| {
        it.arg(subject("orders.c")).arg("both_orders")
    });
    assert_eq!(
        (report.outcome.code(), report.kinds()),
        (Some(FINDINGS), vec!["inversion"])
    );
    assert_eq!(report.json["runs"], 1);
}

#[test]
fn a_run_can_be_given_a_time_limit() {
    let report = Report::of(&["shake", "--timeout", "0.1"], |it| {
        it.args(["sleep", "1000"])
    });
    assert_eq!(report.json["result"], "timed_out");
    assert_eq!(report.outcome.code(), Some(124));
}

#[test]
fn every_run_reads_the_same_file() {
    let mut input = tempfile::NamedTempFile::new().unwrap();
    input.write_all(b"again\n").unwrap();
    let mut command = heddle(&["shake", "--runs", "2", "--", "cat"]);
    let output = command.stdin(input.reopen().unwrap()).output().unwrap();
    assert_eq!(output.stdout, b"again\nagain\n");
}
