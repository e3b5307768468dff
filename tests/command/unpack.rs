//! Where and how a command that is not installed unpacks its library.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;

use crate::fixture::{
    Finish, STRANGER, Sandbox, assert_library_in, needs, needs_program, needs_root, provider,
    set_mode,
};

const PRINT_LIBRARY: [&str; 3] = ["run", "printenv", "LD_PRELOAD"];

/// The library that a normal user gets with this `XDG_CACHE_HOME`.
fn library_with_cache(sandbox: &Sandbox, cache: &Path) -> String {
    sandbox
        .unprivileged(&PRINT_LIBRARY)
        .env("XDG_CACHE_HOME", cache)
        .succeeds()
}

#[track_caller]
fn assert_fell_back_to_tmpdir(sandbox: &Sandbox, library: &str) {
    let user = fs::metadata(library).unwrap().uid();
    assert_library_in(library, &sandbox.path(format!("heddle-{user}")));
}

#[test]
fn many_can_start_at_once() {
    const STARTS: usize = 32;
    let sandbox = Sandbox::new();
    let script = format!(r#"for _ in $(seq {STARTS}); do "$HEDDLE" run "$PROVIDER" & done; wait"#);
    let output = sandbox.shell(&script).succeeds();
    assert_eq!(output.lines().count(), STARTS);
    for library in output.lines() {
        assert_library_in(library, &sandbox.path("cache/heddle"));
        let folder = Path::new(library).parent().unwrap();
        assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
    }
}

#[test]
fn only_the_user_can_write_whatever_the_umask() {
    for umask in ["000", "077"] {
        let sandbox = Sandbox::new();
        let script = format!(r#"umask {umask}; "$HEDDLE" run "$PROVIDER""#);
        let library = sandbox.shell(&script).succeeds();
        let modes: Vec<_> = (Path::new(&library).ancestors().take(4))
            .map(|path| fs::metadata(path).unwrap().mode() & 0o777)
            .collect();
        assert_eq!(modes, [0o644, 0o755, 0o755, 0o700]);
    }
}

#[test]
fn a_good_copy_is_kept_and_a_damaged_one_replaced() {
    let sandbox = Sandbox::new();
    let library = sandbox.heddle(&PRINT_LIBRARY).succeeds();
    let inode = || fs::metadata(&library).unwrap().ino();
    let first = inode();
    sandbox.run("true").succeeds();
    assert_eq!(inode(), first);

    fs::write(&library, "cut short").unwrap();
    assert_library_in(&sandbox.run(provider()).succeeds(), &sandbox.path("cache"));

    set_mode(library.as_ref(), 0o666);
    sandbox.run("true").succeeds();
    assert_eq!(fs::metadata(&library).unwrap().mode() & 0o777, 0o644);
}

#[test]
fn home_is_used_but_not_needed() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.unprivileged(&PRINT_LIBRARY);
    assert_fell_back_to_tmpdir(&sandbox, &command.env_remove("XDG_CACHE_HOME").succeeds());
    let mut command = sandbox.unprivileged(&PRINT_LIBRARY);
    command
        .env("XDG_CACHE_HOME", "relative")
        .env("HOME", &sandbox.root);
    assert_library_in(&command.succeeds(), &sandbox.path(".cache/heddle"));
}

#[test]
fn paths_that_ld_preload_cannot_hold_are_passed_over() {
    let sandbox = Sandbox::new();
    symlink(sandbox.folder("far away", 0o1777), sandbox.path("link")).unwrap();
    for name in ["a b", "a:b", "$LIB", "link"] {
        assert_fell_back_to_tmpdir(&sandbox, &library_with_cache(&sandbox, &sandbox.path(name)));
    }
}

#[test]
fn folders_that_others_can_write_are_passed_over() {
    let sandbox = Sandbox::new();
    let open = sandbox.folder("open", 0o777);
    sandbox.folder("taken/heddle", 0o1777);
    symlink(
        &sandbox.root,
        sandbox.folder("linked", 0o755).join("heddle"),
    )
    .unwrap();
    for cache in [
        open.join("cache"),
        sandbox.path("taken"),
        sandbox.path("linked"),
    ] {
        assert_fell_back_to_tmpdir(&sandbox, &library_with_cache(&sandbox, &cache));
    }
    assert_eq!(fs::read_dir(open).unwrap().count(), 0);
}

#[test]
fn a_child_that_changes_user_is_served() {
    if needs_root() && needs_program("setpriv", "util-linux") {
        let sandbox = Sandbox::new();
        sandbox.folder("cache", 0o755);
        let mut command = sandbox.run("setpriv");
        command
            .arg(format!("--reuid={STRANGER}"))
            .arg(sandbox.copy("provider", provider()));
        assert_library_in(&command.succeeds(), &sandbox.root);
    }
}

#[test]
fn with_nowhere_to_unpack_each_refusal_is_explained() {
    let sandbox = Sandbox::new();
    // In a mount namespace of its own, the test can make every candidate noexec. The command is
    // opened first, as it may lie in one of them.
    let script = r#"exec 3<"$HEDDLE"
        for folder in /var/cache /tmp; do mount -t tmpfs -o noexec none $folder || exit 77; done
        XDG_CACHE_HOME='/tmp/a b' TMPDIR=/tmp /proc/self/fd/3 run true"#;
    let mut command = sandbox.shell(r#"unshare -rm true || exit 77; exec unshare -rm sh -c "$1""#);
    let outcome = command.args(["sh", script]).outcome();
    if needs(outcome.code() != Some(77), "a mount namespace") {
        assert_eq!(outcome.code(), Some(125), "{outcome}");
        for line in [
            "/tmp/a b/heddle: LD_PRELOAD cannot hold",
            "/var/cache/heddle: its file system is mounted noexec",
            "/tmp/heddle-0: its file system is mounted noexec",
            "Set XDG_CACHE_HOME",
        ] {
            assert!(outcome.stderr.contains(line), "{outcome}");
        }
    }
}
