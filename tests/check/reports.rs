//! What reports look like, and how they name things.

use crate::fixture::{FINDINGS, LIMIT, Report, build, heddle, marked, source, subject};
use crate::support::{self, Outcome};

fn text(program: &std::path::Path, scenario: &str, colour: bool) -> Outcome {
    let mut command = heddle(&["check", "--"]);
    command.envs(colour.then_some(("CLICOLOR_FORCE", "1")));
    support::run(command.arg(program).arg(scenario), LIMIT)
}

#[test]
fn text_shows_threads_locks_and_source_lines() {
    let outcome = text(&subject("deadlocks.c"), "two_mutexes", false);
    assert_eq!(outcome.code(), Some(FINDINGS), "{outcome}");
    assert_eq!(outcome.stdout, "");
    let line = *marked(&source("deadlocks.c"), "@two_mutexes")
        .first()
        .unwrap();
    for expected in [
        "error[deadlock]: 2 threads wait for each other\n",
        "\"backwards\" holds mutex `second`",
        "\"backwards\" waits for mutex `first`",
        &format!("--> tests/check/subjects/deadlocks.c:{line} in backwards\n"),
        &format!(" {line} |     pthread_mutex_lock(&second);"),
        "    |     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^\n",
        "= called from two_mutexes at tests/check/subjects/deadlocks.c:",
        "heddle check: 1 finding in 2 threads of 1 process; heddle ended the program\n",
    ] {
        assert!(
            outcome.stderr.contains(expected),
            "no {expected:?} in {outcome}"
        );
    }
    assert!(!outcome.stderr.contains('\x1b'), "{outcome}");
}

#[test]
fn text_can_be_coloured() {
    let outcome = text(&subject("orders.c"), "both_orders", true);
    assert!(
        outcome.stderr.contains("\x1b[91merror[inversion]"),
        "{outcome}"
    );
}

#[test]
fn a_lock_is_named_down_to_its_member() {
    let report = Report::check(&subject("orders.c"), "transfers");
    let names = ["bank.accounts[0].lock", "bank.accounts[1].lock"];
    assert_eq!(Vec::from_iter(report.names()), names);
    assert_eq!(report.json["version"], 1);
}

#[test]
fn cxx_names_are_demangled() {
    let report = Report::check(&build(&source("wrappers.cc"), &["-O0"]), "both_orders");
    assert_eq!(
        Vec::from_iter(report.names()),
        ["shop::stock", "shop::tills[1].lock"]
    );
    assert!(
        report
            .steps()
            .any(|step| step["site"]["function"] == "shop::audit(int)"),
        "{report}"
    );
}

#[test]
fn rust_names_are_demangled() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("relock");
    let mut rustc = std::process::Command::new("rustc");
    rustc.args(["--edition=2024", "-g", "-o"]).arg(&program);
    let built = support::run(rustc.arg(source("relock.rs")), LIMIT);
    assert!(built.success(), "{built}");

    let report = Report::check(&program, "");
    report.assert_found(&["deadlock"], &source("relock.rs"), "relock");
    assert_eq!(Vec::from_iter(report.names()), ["relock::LOCK[0]"]);
    assert!(
        report
            .steps()
            .all(|step| step["site"]["function"] == "relock::main"),
        "{report}"
    );
}

#[test]
fn without_debug_information_symbols_and_then_offsets_serve() {
    let unlined = text(&build(&source("orders.c"), &["-g0"]), "transfers", false);
    for expected in ["mutex `bank+0x10`", "--> orders+0x", " in nest\n"] {
        assert!(
            unlined.stderr.contains(expected),
            "no {expected:?} in {unlined}"
        );
    }
    let stripped = text(&build(&source("orders.c"), &["-s"]), "transfers", false);
    for expected in ["mutex `orders+0x", "--> orders+0x"] {
        assert!(
            stripped.stderr.contains(expected),
            "no {expected:?} in {stripped}"
        );
    }
}

#[test]
fn a_stall_lists_the_threads_of_one_wait_together() {
    let report = Report::check(&subject("stalls.c"), "short_of_a_thread");
    let counts = report
        .steps()
        .map(|step| step["threads"].as_array().map(Vec::len));
    assert_eq!(Vec::from_iter(counts), [Some(3)], "{report}");
}
