//! `include/heddle.h` is what cbindgen makes of `src/abi`, and compiles cleanly everywhere.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// The files of `src/abi` whose functions the header declares, in its order.
const POSIX: &[&str] = &[
    "mod",
    "mutex",
    "mutexattr",
    "cond",
    "condattr",
    "rwlock",
    "rwlockattr",
    "barrier",
    "semaphore",
    "spin",
    "once",
    "cancel",
    "cleanup",
];

const POSIX_TYPES: &[(&str, &str)] = &[
    ("Mutex", "pthread_mutex_t"),
    ("Cond", "pthread_cond_t"),
    ("RwLock", "pthread_rwlock_t"),
    ("Barrier", "pthread_barrier_t"),
    ("Semaphore", "sem_t"),
    ("SpinLock", "pthread_spinlock_t"),
    ("Once", "pthread_once_t"),
];
const C11_TYPES: &[(&str, &str)] = &[("Mutex", "mtx_t"), ("Cond", "cnd_t"), ("Once", "once_flag")];
const PLAIN_TYPES: &[(&str, &str)] = &[
    ("MutexAttr", "pthread_mutexattr_t"),
    ("CondAttr", "pthread_condattr_t"),
    ("RwLockAttr", "pthread_rwlockattr_t"),
    ("BarrierAttr", "pthread_barrierattr_t"),
    ("timespec", "struct timespec"),
];

/// What C says differently from Rust.
const AMENDMENTS: &[(&str, &str)] = &[
    (
        "getprioceiling(pthread_mutex_t",
        "getprioceiling(const pthread_mutex_t",
    ),
    (
        "int flags, mode_t mode, unsigned int value)",
        "int flags, ...)",
    ),
];

/// Exports that only glibc's own macros call.
const UNDECLARED: &[&str] = &[
    "__pthread_register_cancel_defer",
    "__pthread_unregister_cancel_restore",
    "_pthread_cleanup_push_defer",
    "_pthread_cleanup_pop_restore",
];

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The declarations of one file. `objects` are shared by reference in Rust, but not const in C.
fn declarations(file: &str, objects: &[(&str, &str)]) -> String {
    // cbindgen follows `mod` lines and does not know `export!`, so it is given an amended copy.
    let mut source = fs::read_to_string(project(&format!("src/abi/{file}.rs"))).unwrap();
    if source.contains("\nexport! {") {
        source = source.replace("\npub ", "\n#[unsafe(no_mangle)]\npub ");
    }
    let lines = source.lines().filter(|line| !line.starts_with("mod "));
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("header-{file}.rs"));
    fs::write(&copy, lines.collect::<Vec<_>>().join("\n")).unwrap();

    let mut config = cbindgen::Config {
        language: cbindgen::Language::C,
        no_includes: true,
        line_length: 106,
        tab_width: 4,
        ..Default::default()
    };
    config.export.item_types = vec![cbindgen::ItemType::Functions, cbindgen::ItemType::Structs];
    config.export.exclude = UNDECLARED.iter().map(|name| name.to_string()).collect();
    let names = objects.iter().chain(PLAIN_TYPES);
    config.export.rename = names.map(|&(rust, c)| (rust.into(), c.into())).collect();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(copy);
    let mut text = Vec::new();
    bindings.generate().unwrap().write(&mut text);

    let mut text = String::from_utf8(text).unwrap();
    for (_, name) in objects {
        text = text.replace(&format!("const {name} *"), &format!("{name} *"));
    }
    for (generated, wanted) in AMENDMENTS {
        text = text.replace(generated, wanted);
    }
    text.trim().to_owned()
}

#[test]
fn header_is_up_to_date() {
    let posix: Vec<_> = POSIX
        .iter()
        .map(|file| declarations(file, POSIX_TYPES))
        .collect();
    let generated = fs::read_to_string(project("src/abi/heddle.h.in"))
        .unwrap()
        .replace("@POSIX@", &posix.join("\n\n"))
        .replace("@C11@", &declarations("c11", C11_TYPES));
    let path = project("include/heddle.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == generated,
        "include/heddle.h is stale: run `UPDATE_HEADER=1 cargo test --test header`"
    );
}

#[test]
fn every_function_is_documented() {
    let header = fs::read_to_string(project("include/heddle.h")).unwrap();
    let lines: Vec<_> = header.lines().collect();
    let starts = [
        "int ",
        "void ",
        "const char *",
        "sem_t *",
        "#define pthread_",
    ];
    let declares = |pair: &&[&str]| starts.iter().any(|start| pair[1].starts_with(start));
    let declarations: Vec<_> = lines.windows(2).filter(declares).collect();
    assert!(declarations.len() > 90);
    for pair in declarations {
        assert_eq!(pair[0], " */", "{} has no doc comment", pair[1]);
    }
}

const SYSTEM_HEADERS: &str = "
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>
#ifdef __cplusplus
#include <condition_variable>
#include <mutex>
#include <shared_mutex>
#else
#include <threads.h>
#endif
";

const USES: &str = "
pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
static void release(void *held) { pthread_rwlock_unlock((pthread_rwlock_t *)held); }
int use(pthread_barrier_t *barrier);
int use(pthread_barrier_t *barrier) {
    int result = pthread_rwlock_rdlock(&lock);
    pthread_cleanup_push(release, &lock);
    pthread_cleanup_push_defer_np(release, &lock);
    if (pthread_barrier_wait(barrier) == PTHREAD_BARRIER_SERIAL_THREAD) goto done;
    result++;
done:
    pthread_cleanup_pop_restore_np(0);
    pthread_cleanup_pop(1);
    return result;
}
";

fn compiles_cleanly(compiler: &str) {
    let heddle = "#include <heddle.h>\n";
    let orders = [
        [heddle, ""],
        [heddle, SYSTEM_HEADERS],
        [SYSTEM_HEADERS, heddle],
    ];
    let dialects: [&[&str]; 6] = [
        &["-xc", "-std=c99"],
        &["-xc", "-std=c99", "-D_POSIX_C_SOURCE=200112L"],
        &["-xc", "-std=c17", "-pthread"],
        &["-xc", "-std=c17", "-D_GNU_SOURCE", "-fexceptions"],
        &["-xc", "-std=gnu17", "-O2", "-D_FORTIFY_SOURCE=2"],
        &["-xc++", "-std=c++17"],
    ];
    for dialect in dialects {
        for [first, second] in orders {
            let mut child = Command::new(compiler)
                .args([
                    "-Wall",
                    "-Wextra",
                    "-Wpedantic",
                    "-Werror",
                    "-fsyntax-only",
                    "-I",
                ])
                .arg(project("include"))
                .args(dialect)
                .arg("-")
                .stdin(Stdio::piped())
                .spawn()
                .unwrap();
            write!(child.stdin.take().unwrap(), "{first}{second}{USES}").unwrap();
            assert!(
                child.wait().unwrap().success(),
                "{compiler} {dialect:?}:{first}{second}"
            );
        }
    }
}

#[test]
fn compiles_with_gcc() {
    compiles_cleanly("gcc");
}

#[test]
fn compiles_with_clang() {
    // Under qemu-user, a missing program shows only in the exit status.
    let version = Command::new("clang").arg("--version").output();
    if version.is_ok_and(|it| it.status.success()) {
        compiles_cleanly("clang");
    } else {
        assert!(env::var_os("CI").is_none(), "clang is not installed");
        eprintln!("skipped: clang is not installed");
    }
}
