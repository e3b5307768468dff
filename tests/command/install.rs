//! `heddle install`, and building against what it lays out.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::fixture::{Finish, Sandbox, assert_library_in, needs_program, provider, subject};

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn install(sandbox: &Sandbox, prefix: &str) -> PathBuf {
    sandbox.heddle(&["install", "--prefix", prefix]).succeeds();
    sandbox.path(prefix)
}

/// A script that finds heddle under `prefix`, and the subjects in `$SUBJECTS`.
fn build_script(sandbox: &Sandbox, prefix: &str, script: &str) -> Command {
    let mut command = sandbox.shell(script);
    command.env(
        "PKG_CONFIG_PATH",
        sandbox.path(prefix).join("lib/pkgconfig"),
    );
    command.env("SUBJECTS", subject(""));
    command
}

#[test]
fn destdir_receives_the_whole_layout() {
    let sandbox = Sandbox::new();
    let script = r#"umask 077
        DESTDIR=stage "$HEDDLE" install --prefix /../opt/heddle/ >/dev/null
        cd stage/opt/heddle
        find . -type d ! -perm 755
        find . -type l -printf '%P -> %l\n' -o -type f -printf '%P %m\n' | sort"#;
    let expected = format!(
        "bin/heddle 755
include/heddle.h 644
lib/heddle/observing/libheddle.so.0 644
lib/libheddle.so -> libheddle.so.0
lib/libheddle.so.0 -> libheddle.so.{VERSION}
lib/libheddle.so.{VERSION} 644
lib/pkgconfig/heddle.pc 644
share/bash-completion/completions/heddle 644
share/doc/heddle/LICENSE-APACHE 644
share/doc/heddle/LICENSE-MIT 644
share/fish/vendor_completions.d/heddle.fish 644
share/man/man1/heddle-check.1 644
share/man/man1/heddle-explore.1 644
share/man/man1/heddle-inspect.1 644
share/man/man1/heddle-install.1 644
share/man/man1/heddle-profile.1 644
share/man/man1/heddle-run.1 644
share/man/man1/heddle-shake.1 644
share/man/man1/heddle.1 644
share/zsh/site-functions/_heddle 644"
    );
    assert_eq!(sandbox.shell(script).succeeds(), expected);
    let pc = fs::read_to_string(sandbox.path("stage/opt/heddle/lib/pkgconfig/heddle.pc")).unwrap();
    assert!(
        pc.starts_with("prefix=/opt/heddle\n") && !pc.contains("stage"),
        "{pc}"
    );
}

#[test]
fn an_installed_command_uses_its_own_library_and_no_other() {
    let sandbox = Sandbox::new();
    let prefix = install(&sandbox, "prefix");
    let library = || {
        sandbox
            .command(prefix.join("bin/heddle"))
            .arg("run")
            .arg(provider())
            .succeeds()
    };
    assert_library_in(&library(), &prefix);
    assert!(!sandbox.path("cache").exists());

    let installed = prefix.join("lib/libheddle.so");
    let another_build = [fs::read(&installed).unwrap(), vec![0]].concat();
    fs::write(installed, another_build).unwrap();
    assert_library_in(&library(), &sandbox.path("cache"));
}

#[test]
fn an_installed_command_observes_with_the_build_installed_for_that() {
    let sandbox = Sandbox::new();
    let prefix = install(&sandbox, "prefix");
    for subcommand in [&["check"][..], &["profile"], &["shake", "--runs=1"]] {
        let mut command = sandbox.command(prefix.join("bin/heddle"));
        command.args(subcommand).arg("--output=report");
        let library = PathBuf::from(command.arg(provider()).succeeds());
        assert_eq!(library, prefix.join("lib/heddle/observing/libheddle.so.0"));
        assert!(fs::read(library).unwrap() == fs::read(env!("OBSERVING_LIBRARY")).unwrap());
    }
    assert!(!sandbox.path("cache").exists());
}

#[test]
fn a_command_installed_under_a_space_still_serves() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(install(&sandbox, "my prefix").join("bin/heddle"));
    assert_library_in(
        &command.arg("run").arg(provider()).succeeds(),
        &sandbox.path("cache"),
    );
}

#[test]
fn it_can_be_installed_over_itself_while_in_use() {
    let sandbox = Sandbox::new();
    let prefix = install(&sandbox, "prefix");
    let script = r#"prefix/bin/heddle run sh -ec '
        prefix/bin/heddle install --prefix prefix >/dev/null; "$PROVIDER"'"#;
    assert_library_in(&sandbox.shell(script).succeeds(), &prefix);
}

#[test]
fn plain_ld_preload() {
    let sandbox = Sandbox::new();
    let prefix = install(&sandbox, "prefix");
    let mut command = sandbox.command(provider());
    assert_library_in(
        &command
            .env("LD_PRELOAD", prefix.join("lib/libheddle.so"))
            .succeeds(),
        &prefix,
    );
}

#[test]
fn pkg_config() {
    if !needs_program("pkg-config", "pkgconf") {
        return;
    }
    let sandbox = Sandbox::new();
    let prefix = install(&sandbox, "prefix");
    let output = |script| build_script(&sandbox, "prefix", script).succeeds();
    assert_eq!(output("pkg-config --modversion heddle"), VERSION);
    let with_header = r#"cc "$SUBJECTS/versioned.c" $(pkg-config --cflags --libs heddle); ./a.out"#;
    assert_eq!(output(with_header), VERSION);
    // Ahead of the source nothing refers to the library yet, so --as-needed would drop it.
    for script in [
        r#"cc -Wl,--as-needed "$SUBJECTS/provider.c" $(pkg-config --cflags --libs heddle); ./a.out"#,
        r#"cc -Wl,--as-needed $(pkg-config --cflags --libs heddle) "$SUBJECTS/provider.c"; ./a.out"#,
    ] {
        assert_library_in(&output(script), &prefix);
    }
}

#[test]
fn cmake() {
    if !(needs_program("cmake", "cmake") && needs_program("pkg-config", "pkgconf")) {
        return;
    }
    for name in ["prefix", "my prefix"] {
        let sandbox = Sandbox::new();
        let prefix = install(&sandbox, name);
        let script = r#"LDFLAGS=-Wl,--as-needed cmake -S "$SUBJECTS" -B build >log
            cmake --build build >log
            build/provider"#;
        assert_library_in(&build_script(&sandbox, name, script).succeeds(), &prefix);
    }
}

#[test]
fn manual_pages_render_without_warnings() {
    if needs_program("groff", "groff-base") {
        let sandbox = Sandbox::new();
        install(&sandbox, "prefix");
        let script =
            "for page in prefix/share/man/man1/*; do groff -man -ww -Tascii -P-cbou $page; done";
        let text = sandbox.shell(script).succeeds();
        for expected in ["heddle-run(1)", "--prefix", "HEDDLE_SPIN", "EXIT STATUS"] {
            assert!(text.contains(expected), "no {expected} in\n{text}");
        }
    }
}

#[test]
fn bash_completes_subcommands() {
    if needs_program("bash", "bash") {
        let sandbox = Sandbox::new();
        install(&sandbox, "prefix");
        let script = r#". prefix/share/bash-completion/completions/heddle
            COMP_WORDS=(heddle pro) COMP_CWORD=1
            _heddle heddle pro heddle
            echo "${COMPREPLY[@]}""#;
        assert_eq!(
            sandbox.command("bash").args(["-c", script]).succeeds(),
            "profile"
        );
    }
}

#[test]
fn bad_prefixes_are_explained() {
    let sandbox = Sandbox::new();
    sandbox
        .heddle(&["install", "--prefix", "a,b"])
        .fails(125, "cannot hold a comma");
    assert!(!sandbox.path("a,b").exists());
    sandbox.folder("locked", 0o555);
    let mut command = sandbox.unprivileged(&["install", "--prefix", "locked"]);
    command.fails(125, "Permission denied");
}
