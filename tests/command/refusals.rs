//! A program that cannot start, or would start without heddle, is refused with the reason.

use std::fs;
use std::os::unix::fs::chown;
use std::path::PathBuf;

use crate::fixture::{
    Finish, STRANGER, Sandbox, assert_library_in, compile, needs, needs_package, needs_program,
    needs_root, provider, set_mode, subject,
};
use crate::support;

/// Builds the subject `hello.c` with some other compiler or flags.
fn build_hello(sandbox: &Sandbox, compiler: &str, flag: &str) -> Option<PathBuf> {
    let mut command = sandbox.command(compiler);
    command.arg(subject("hello.c")).args([flag, "-o", "hello"]);
    command.outcome().success().then(|| sandbox.path("hello"))
}

#[test]
fn missing_and_unexecutable_files() {
    let sandbox = Sandbox::new();
    sandbox
        .run("./absent")
        .fails(127, r#"cannot run "./absent": not found"#);
    sandbox.run("").fails(127, "not found");
    sandbox.run("/").fails(126, "it is a directory");
    sandbox.run("/dev/null").fails(126, "not a regular file");
    for (contents, mode, code, message) in [
        (&b"#!/bin/sh"[..], 0o644, 126, "permission denied"),
        (
            b"\0\x01\x02",
            0o755,
            126,
            "neither an ELF program nor a script",
        ),
        (b"\x7fELF\x02", 0o755, 126, "damaged"),
        (
            b"#!/absent",
            0o755,
            127,
            r#"its interpreter "/absent": not found"#,
        ),
        (
            b"#!/bin/sh\r\n",
            0o755,
            127,
            r#"its interpreter "/bin/sh\r": not found"#,
        ),
        (b"#!./file", 0o755, 126, "too many nested interpreters"),
    ] {
        sandbox
            .run(sandbox.file("file", contents, mode))
            .fails(code, message);
    }
}

#[test]
fn a_program_in_the_current_folder_is_suggested() {
    let sandbox = Sandbox::new();
    sandbox.file("prog", "echo ran", 0o755);
    sandbox.folder("folder", 0o755);
    for subcommand in ["run", "check", "profile", "shake", "explore"] {
        sandbox
            .heddle(&[subcommand, "prog"])
            .fails(127, r#"not found in PATH; did you mean "./prog"?"#);
    }
    for name in ["absent", "folder"] {
        sandbox.run(name).fails(127, "not found\n");
    }
}

#[test]
fn a_broken_error_stream_does_not_change_the_code() {
    Sandbox::new()
        .shell(r#""$HEDDLE" run absent 2>/dev/full"#)
        .fails(127, "");
}

#[test]
fn static_programs() {
    for flag in ["-static", "-static-pie"] {
        let sandbox = Sandbox::new();
        let program = build_hello(&sandbox, "cc", flag);
        if needs_package(program.is_some(), "libc6-dev") {
            sandbox.run("./hello").fails(125, "statically linked");
            for first_line in [
                "#!./hello",
                "#!/usr/bin/env hello",
                "#!/usr/bin/env -S A=b hello -x",
            ] {
                let mut command = sandbox.run(sandbox.file("script", first_line, 0o755));
                command
                    .env("PATH", ".")
                    .fails(125, r#""./hello": it is statically linked"#);
            }
        }
    }
}

#[test]
fn musl_programs() {
    let sandbox = Sandbox::new();
    if needs_program("musl-gcc", "musl-tools") {
        let program = build_hello(&sandbox, "musl-gcc", "-O1").unwrap();
        sandbox.run(program).fails(125, "linked to musl");
    }
}

#[test]
fn programs_of_32_bits() {
    let sandbox = Sandbox::new();
    if std::env::consts::ARCH != "x86_64" {
        return eprintln!("skipped: this processor's compiler has no -m32");
    }
    if needs_package(
        build_hello(&sandbox, "cc", "-m32").is_some(),
        "gcc-12-multilib",
    ) {
        sandbox.run("./hello").fails(125, "32-bit");
    }
}

#[test]
fn other_processors_and_loaders() {
    const MACHINE_OFFSET: usize = 18;
    let sandbox = Sandbox::new();
    let mut foreign = fs::read(compile("hello.c", &[])).unwrap();
    foreign[MACHINE_OFFSET..][..2].copy_from_slice(&object::elf::EM_RISCV.to_le_bytes());
    sandbox
        .run(sandbox.file("foreign", foreign, 0o755))
        .fails(125, "another processor");

    let unknown = compile("hello.c", &["-Wl,--dynamic-linker=/lib/ld-other.so"]);
    sandbox.run(unknown).fails(125, "is not glibc's");
    let flag = format!(
        "-Wl,--dynamic-linker=/absent{}",
        support::loader().display()
    );
    let absent = compile("hello.c", &[&flag]);
    sandbox.run(absent).fails(127, "its loader");
}

#[test]
fn setuid_and_setgid_programs() {
    if !needs_root() {
        return;
    }
    let sandbox = Sandbox::new();
    let program = sandbox.copy("program", provider());
    for (mode, message) in [(0o4755, "it is setuid"), (0o2755, "it is setgid")] {
        chown(&program, Some(STRANGER), Some(STRANGER)).unwrap();
        set_mode(&program, mode);
        let library = sandbox.run("printenv").arg("LD_PRELOAD").succeeds();
        let by_hand = sandbox
            .command(&program)
            .env("LD_PRELOAD", &library)
            .succeeds();
        if needs(
            by_hand != library,
            "setuid bits to take effect in the temporary folder",
        ) {
            sandbox.run(&program).fails(125, message);
        }

        // Bits that change no id do not stop the preload.
        chown(&program, Some(0), Some(0)).unwrap();
        set_mode(&program, mode);
        assert_library_in(&sandbox.run(&program).succeeds(), &sandbox.root);
    }
}

#[test]
fn file_capabilities() {
    if !(needs_root() && needs_program("setcap", "libcap2-bin")) {
        return;
    }
    let sandbox = Sandbox::new();
    let program = sandbox.copy("program", provider());
    let marked = sandbox
        .command("setcap")
        .args(["cap_net_bind_service+ep", "program"])
        .outcome();
    if needs(marked.success(), "the right to set file capabilities") {
        // Root gains nothing from them.
        assert_library_in(&sandbox.run(program).succeeds(), &sandbox.root);
        sandbox
            .unprivileged(&["run", "./program"])
            .fails(125, "it has file capabilities");
    }
}

#[test]
fn an_unreadable_program_runs_with_a_warning() {
    let sandbox = Sandbox::new();
    set_mode(&sandbox.copy("program", provider()), 0o111);
    let outcome = sandbox.unprivileged(&["run", "./program"]).outcome();
    assert!(outcome.stderr.contains("cannot read"), "{outcome}");
    assert_library_in(outcome.stdout.trim_end(), &sandbox.root);
}
