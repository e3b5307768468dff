//! Other preloaded libraries that wrap the same calls as heddle are still heard.

use crate::fixture::{Finish, Sandbox, assert_library_in, compile, needs_program};

#[test]
fn fakeroot() {
    if !needs_program("fakeroot", "fakeroot") {
        return;
    }
    let work = r#"sh -ec 'touch file; chown 123:456 file; stat -c %u:%g file; "$PROVIDER"'"#;
    for start in [r#"fakeroot "$HEDDLE" run"#, r#""$HEDDLE" run fakeroot"#] {
        let sandbox = Sandbox::new();
        let output = sandbox.shell(&format!("{start} {work}")).succeeds();
        let (owner, library) = output.split_once('\n').unwrap();
        assert_eq!(owner, "123:456");
        assert_library_in(library, &sandbox.root);
    }
}

#[test]
fn eatmydata() {
    if !needs_program("eatmydata", "eatmydata") {
        return;
    }
    // `fsync` on /dev/null fails if it reaches the kernel.
    let sandbox = Sandbox::new();
    sandbox
        .run("sync")
        .arg("/dev/null")
        .fails(1, "Invalid argument");
    for start in [r#"eatmydata "$HEDDLE" run"#, r#""$HEDDLE" run eatmydata"#] {
        let script = format!(r#"{start} sh -ec 'sync /dev/null; "$PROVIDER"'"#);
        assert_library_in(&sandbox.shell(&script).succeeds(), &sandbox.root);
    }
}

/// libfaketime wraps only some condition functions, and finds the next ones with `dlvsym`.
#[test]
fn faketime() {
    if needs_program("faketime", "faketime") {
        for start in [
            r#"faketime -f -1d "$HEDDLE" run"#,
            r#""$HEDDLE" run faketime -f -1d"#,
        ] {
            Sandbox::new()
                .shell(&format!(r#"{start} "$0""#))
                .arg(compile("timed_turns.c", &[]))
                .succeeds();
        }
    }
}
