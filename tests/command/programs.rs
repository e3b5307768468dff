//! Unmodified programs give the same output on heddle as on glibc.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::fixture::{Finish, Sandbox, compile, needs_package, needs_program, subject};
use crate::support::{self, Mode};

const JEMALLOC: &str = "libjemalloc.so.2";
/// More than the 128 Ki lines below which `sort` uses one thread.
const LINES: u64 = 300_000;

#[test]
fn xz() {
    if needs_program("xz", "xz-utils") {
        let args = ["-T4", "-1", "--block-size=256KiB", "--keep", "input"];
        same_as_on_glibc("xz", &args, Some("input.xz"));
    }
}

#[test]
fn zstd() {
    if needs_program("zstd", "zstd") {
        let args = ["-T4", "-q", "-B512KiB", "input"];
        same_as_on_glibc("zstd", &args, Some("input.zst"));
    }
}

#[test]
fn sort() {
    same_as_on_glibc("sort", &["--parallel=4", "-S64M", "input"], None);
}

#[test]
fn python() {
    if needs_program("python3", "python3") {
        // The name may lead to a wrapper script, whose bindings would prove nothing.
        let python = Command::new("python3")
            .args(["-c", "import sys; print(sys.executable)"])
            .succeeds();
        same_as_on_glibc(python, &[subject("pipeline.py").to_str().unwrap()], None);
    }
}

#[test]
fn cxx_standard_library() {
    same_as_on_glibc(compile("standard_library.cc", &["-std=c++17"]), &[], None);
}

/// Compares what `program` writes, to the file `output` or else to standard output.
fn same_as_on_glibc(program: impl AsRef<Path>, args: &[&str], output: Option<&str>) {
    let program = program.as_ref();
    let sandbox = Sandbox::new();
    sandbox.file("input", input(), 0o644);
    let result = |command: &mut Command| {
        let printed = command.succeeds();
        output.map_or(printed.into_bytes(), |name| {
            let written = fs::read(sandbox.path(name)).unwrap();
            fs::remove_file(sandbox.path(name)).unwrap();
            written
        })
    };
    let direct = |mode| {
        let mut command = support::command(program, mode);
        command
            .args(args)
            .current_dir(&sandbox.root)
            .env("LC_ALL", "C");
        command
    };

    let expected = result(&mut direct(Mode::Glibc));
    assert!(!expected.is_empty());
    assert!(
        result(sandbox.run(program).args(args)) == expected,
        "differs under `heddle run`"
    );

    let heddle = env!("LIBRARY_SONAME");
    let mut orders = vec![heddle.to_owned()];
    if has_jemalloc(&sandbox) {
        orders.extend([
            format!("{JEMALLOC}:{heddle}"),
            format!("{heddle}:{JEMALLOC}"),
        ]);
    }
    for order in orders {
        let preloaded = || {
            let mut command = direct(Mode::Preloaded);
            command.env("LD_PRELOAD", &order);
            command
        };
        support::prove_served(support::library(), preloaded())
            .unwrap_or_else(|why| panic!("{order}: {why}"));
        assert!(result(&mut preloaded()) == expected, "differs with {order}");
    }
}

fn has_jemalloc(sandbox: &Sandbox) -> bool {
    let complaint = sandbox
        .command("true")
        .env("LD_PRELOAD", JEMALLOC)
        .outcome()
        .stderr;
    needs_package(complaint.is_empty(), "libjemalloc2")
}

/// Lines of scrambled numbers.
fn input() -> String {
    (0..LINES).fold(String::new(), |mut text, line| {
        writeln!(text, "{} {line}", line * 2_654_435_761 % 1_000_003).unwrap();
        text
    })
}
