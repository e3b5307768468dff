//! An output replaces an earlier report and nothing else, and only when there is something to write.

use std::fs;
use std::os::unix::fs::symlink;

use crate::fixture::{Finish, Sandbox, provider};

/// Each way to ask for a file, and something that is then written to it.
const OUTPUTS: [(&str, &str, &str); 5] = [
    ("check", "--output", "heddle check: "),
    ("shake --runs=1", "--output", "heddle shake: "),
    ("profile --format=json", "--output", "\"locks\""),
    ("profile -o /dev/null", "--html", "<html"),
    ("profile -o /dev/null", "--trace", "traceEvents"),
];

/// Each of [`OUTPUTS`] as the start of a shell command that lacks only the path and the program.
fn each_output() -> impl Iterator<Item = (String, &'static str)> {
    let start = |(command, flag, mark)| (format!(r#""$HEDDLE" {command} {flag}"#), mark);
    OUTPUTS.into_iter().map(start)
}

fn read(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap()
}

#[test]
fn executables_and_inputs_are_refused() {
    let sandbox = Sandbox::new();
    let elf = fs::read(provider()).unwrap();
    let files = [
        ("prog", &*elf, 0o755),
        ("library.so", &elf, 0o644),
        ("bin/script", b"#!/bin/sh\necho ran", 0o755),
        ("data", b"precious", 0o644),
    ];
    for (name, contents, mode) in files {
        sandbox.file(name, contents, mode);
    }
    symlink("data", sandbox.path("soft")).unwrap();
    fs::hard_link(sandbox.path("data"), sandbox.path("hard")).unwrap();
    for (heddle, _) in each_output() {
        for (rest, cause) in [
            ("./prog ./prog", "it is the program\n"),
            ("bin/script script", "it is the program\n"),
            ("prog script", "it is an executable"),
            ("library.so script", "it is an ELF file"),
            ("soft cat hard", r#"it is the program's argument "hard""#),
            ("data dd if=soft", r#"argument "if=soft""#),
            ("hard cat <data", "it is standard input"),
        ] {
            let script = format!("PATH=bin:$PATH; {heddle} {rest}");
            sandbox.shell(&script).fails(125, cause);
        }
    }
    for (name, contents, _) in files {
        assert!(fs::read(sandbox.path(name)).unwrap() == contents, "{name}");
    }
}

#[test]
fn the_suppression_file_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.file("known", "# none\n", 0o644);
    for subcommand in ["check", "shake"] {
        sandbox
            .heddle(&[subcommand, "--suppressions=known", "-o./known", "echo"])
            .fails(125, "it is the suppression file");
    }
    assert_eq!(read(&sandbox, "known"), "# none\n");
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let sandbox = Sandbox::new();
    sandbox.file("old", "earlier", 0o644);
    symlink("new", sandbox.path("dangling")).unwrap();
    symlink(".", sandbox.path("here")).unwrap();
    for (first, second, cause) in [
        ("--output=old", "--html=here/old", "file for --output"),
        ("--output=new", "--trace=here/new", "file for --output"),
        ("--html=dangling", "--trace=new", "file for --html"),
    ] {
        let mut command = sandbox.heddle(&["profile", first, second, "echo"]);
        command.fails(125, cause);
    }
    assert_eq!(read(&sandbox, "old"), "earlier");
    assert!(!sandbox.path("new").exists());
}

#[test]
fn a_bad_path_is_found_before_the_run_and_nothing_is_created() {
    let sandbox = Sandbox::new();
    sandbox.folder("closed", 0o555);
    sandbox.file("read-only", "", 0o444);
    symlink("absent/file", sandbox.path("dangling")).unwrap();
    symlink("loop", sandbox.path("loop")).unwrap();
    for (path, cause) in [
        ("absent/file", "No such file"),
        ("absent/", "No such file"),
        ("dangling", "No such file"),
        ("/dev/fd/99", "No such file"),
        ("loop", "Too many levels"),
        ("closed", "Is a directory"),
        ("read-only/file", "Not a directory"),
        ("closed/file", "Permission denied"),
        ("read-only", "Permission denied"),
    ] {
        sandbox
            .unprivileged(&["profile", "-o", "report", "--html", path, "echo"])
            .fails(125, &format!("cannot write {path:?}: {cause}"));
    }
    assert!(!sandbox.path("report").exists());
}

#[test]
fn an_earlier_report_stays_until_it_is_replaced() {
    let sandbox = Sandbox::new();
    let earlier = "earlier ".repeat(20_000);
    for (heddle, mark) in each_output() {
        sandbox.file("out", &earlier, 0o644);
        let script = format!("{heddle} out sh -c 'cat out'");
        assert!(sandbox.shell(&script).succeeds() == earlier, "{heddle}");
        let report = read(&sandbox, "out");
        assert!(report.contains(mark), "{report}");
        assert!(!report.contains("earlier earlier"), "{heddle}");
    }
}

#[test]
fn streams_are_written_to() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkfifo fifo").succeeds();
    for (heddle, mark) in each_output() {
        for script in [
            format!("{heddle} /dev/stdout true | cat"),
            format!("{heddle} /dev/stderr true 2>&1 | cat"),
            format!("{heddle} /dev/fd/3 true 3>&1 >/dev/null | cat"),
            format!("{heddle} fifo true & cat fifo; wait $!"),
        ] {
            assert!(sandbox.shell(&script).succeeds().contains(mark), "{script}");
        }
        let script = format!("{heddle} /dev/null cat /dev/null </dev/null");
        assert_eq!(sandbox.shell(&script).succeeds(), "");
    }
}

#[test]
fn what_the_program_wrote_to_a_standard_stream_is_kept() {
    let sandbox = Sandbox::new();
    for (heddle, mark) in each_output() {
        for rest in [
            "/dev/stdout echo first >log",
            "log echo first >log",
            "log sh -c 'echo first >&2' 2>log",
            "/dev/stderr sh -c 'echo first >>log' 2>log",
        ] {
            sandbox.shell(&format!("{heddle} {rest}")).succeeds();
            let log = read(&sandbox, "log");
            assert!(log.starts_with("first\n") && log.contains(mark), "{log}");
        }
    }
}

#[test]
fn a_report_that_cannot_be_written_goes_to_standard_error() {
    for (heddle, mark) in each_output().filter(|(it, _)| it.ends_with("--output")) {
        for (rest, cause) in [
            ("/dev/full true", "No space left"),
            ("out sh -c 'mkdir out'", "Is a directory"),
            ("out sh -c 'mkfifo out'", "No such device"),
            ("out sh -c 'cp /bin/true out'", "it is an executable"),
            ("out touch out", "it is the program's argument"),
        ] {
            let outcome = Sandbox::new().shell(&format!("{heddle} {rest}")).outcome();
            assert_eq!(outcome.code(), Some(125), "{outcome}");
            for expected in [mark, cause, "the report went to standard error"] {
                assert!(outcome.stderr.contains(expected), "{outcome}");
            }
        }
    }
}

#[test]
fn an_executable_that_the_run_made_is_kept_and_so_is_the_page() {
    let sandbox = Sandbox::new();
    let script = "echo built >out; chmod +x out";
    let outcome = (sandbox.heddle(&["profile", "--html=out", "sh", "-c", script])).outcome();
    assert_eq!(outcome.code(), Some(125), "{outcome}");
    assert_eq!(read(&sandbox, "out"), "built\n");
    let named = outcome.stderr.split_once("it is an executable; wrote \"");
    let (page, _) =
        (named.and_then(|(_, rest)| rest.split_once('"'))).unwrap_or_else(|| panic!("{outcome}"));
    assert!(read(&sandbox, page).contains("<html"));
}
