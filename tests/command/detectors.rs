//! Under a sanitizer or Valgrind, a correct program stays clean and a wrong one is still reported.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::fixture::{Finish, Sandbox, compile, needs_program};

const COUNTS: &str = "60 61 60 60";

fn subject(flags: &[&str]) -> PathBuf {
    compile("every_primitive.c", flags)
}

/// gcc 12's sanitizers cannot cope with all the layouts that newer kernels choose.
fn heddle(sandbox: &Sandbox, words: &str, program: &Path) -> Command {
    let mut command = sandbox.shell(&format!(r#"exec setarch -R "$HEDDLE" {words} "$0" "$@""#));
    command.arg(program);
    command
}

#[track_caller]
fn assert_reports(command: &mut Command, mistake: &str, message: &str) {
    let outcome = command.arg(mistake).outcome();
    assert!(outcome.stderr.contains(message), "{outcome}");
}

#[test]
fn address_sanitizer() {
    let (sandbox, program) = (Sandbox::new(), subject(&["-fsanitize=address"]));
    // Through `env`, the command does not see what the program needs.
    for words in ["run", "run env"] {
        let start = || heddle(&sandbox, words, &program);
        assert_eq!(start().succeeds(), COUNTS);
        assert_reports(&mut start(), "overflow", "heap-buffer-overflow");
    }
}

#[test]
fn address_sanitizer_comes_first_in_its_own_process_only() {
    let (sandbox, program) = (Sandbox::new(), subject(&["-fsanitize=address"]));
    let child = "grep -q libheddle /proc/$$/maps && ! grep -q libasan /proc/$$/maps";
    let outcome = heddle(&sandbox, "check", &program).arg(child).outcome();
    assert!(outcome.success(), "{outcome}");
    assert!(outcome.stderr.contains("no findings"), "{outcome}");
}

#[test]
fn thread_sanitizer() {
    let (sandbox, program) = (Sandbox::new(), subject(&["-fsanitize=thread"]));
    let start = || heddle(&sandbox, "run", &program);
    assert_eq!(start().succeeds(), COUNTS);
    assert_reports(&mut start(), "race", "data race");
}

#[test]
fn helgrind_and_drd() {
    if !needs_program("valgrind", "valgrind") {
        return;
    }
    let (sandbox, program) = (Sandbox::new(), subject(&[]));
    for (tool, name, race) in [
        ("helgrind", "Helgrind", "Possible data race"),
        ("drd", "DRD", "Conflicting"),
    ] {
        let start = |words| {
            let valgrind = format!("{words} valgrind -q --fair-sched=yes --tool={tool}");
            heddle(&sandbox, &valgrind, &program)
        };
        assert_eq!(start("run").succeeds(), COUNTS);
        assert_reports(&mut start("run"), "race", race);
        assert_reports(&mut start("run -v"), "", &format!("to glibc, for {name}\n"));
    }
}

#[test]
fn memcheck_with_a_large_library() {
    if needs_program("valgrind", "valgrind") {
        // Its dynamic section lies further into it than Valgrind's load address is from zero.
        let flags = [
            "-shared",
            "-fPIC",
            "-Wl,--section-start=.fini_array=0x6000000",
        ];
        let library = compile("hello.c", &flags).display().to_string();
        let program = subject(&["-Wl,--no-as-needed", &library]);
        let words = "run valgrind -q --fair-sched=yes";
        assert_eq!(heddle(&Sandbox::new(), words, &program).succeeds(), COUNTS);
    }
}

#[test]
fn memcheck_with_an_exception_through_once() {
    if needs_program("valgrind", "valgrind") {
        let program = compile("once_throws.cc", &[]);
        heddle(&Sandbox::new(), "run valgrind -q", &program).succeeds();
    }
}
