//! Links the library, and makes both builds of it for the command and the tests.
//!
//! `cargo install` does not install a cdylib and `cargo test` does not build one, so the command
//! embeds the files that `LEAN_LIBRARY` and `OBSERVING_LIBRARY` name, and the tests load them.

use std::env;
use std::path::PathBuf;
use std::process::Command;

const TARGETS: [&str; 2] = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];
const SONAME: &str = "libheddle.so.0";
/// The command writes the name of a sanitizer's runtime over it.
const STAND_IN_SONAME: &str = "room-for-the-soname-of-a-sanitizers-runtime-whatever-its-length";
const STAND_IN_SOURCES: &str = "src/stand_in";

const LIBRARY_SOURCES: [&str; 8] = [
    "Cargo.toml",
    "src/lib.rs",
    "src/abi",
    "src/cancel",
    "src/layout",
    "src/observe",
    "src/sync",
    "src/sys",
];

fn main() {
    let target = variable("TARGET");
    if !TARGETS.contains(&target.as_str()) {
        let needed = "Linux on x86-64 or aarch64 with glibc 2.34 or later";
        println!("cargo::error=heddle needs {needed}, not {target}");
        return;
    }
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-env=BUILT_TARGET={target}");
    println!("cargo::rustc-env=LIBRARY_SONAME={SONAME}");

    // `nodelete`: the signal handler and fork handlers must outlive a `dlclose`.
    // `Bsymbolic`: one export calling another must not end up in a different library.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,{SONAME},-z,nodelete,-Bsymbolic");

    // The C start-up files do nothing for this library but make the loader touch more pages.
    println!("cargo::rustc-link-arg-cdylib=-nostartfiles");
    link_without_versions();

    if env::var_os("CARGO_FEATURE_COMMAND").is_some() {
        for input in LIBRARY_SOURCES {
            println!("cargo::rerun-if-changed={input}");
        }
        let lean = build_library(&target, "lean", "");
        println!("cargo::rustc-env=LEAN_LIBRARY={}", lean.display());
        let observing = build_library(&target, "observing", "observe");
        println!("cargo::rustc-env=OBSERVING_LIBRARY={}", observing.display());
        let stand_in = build_stand_in(&target);
        println!("cargo::rustc-env=STAND_IN_LIBRARY={}", stand_in.display());
        println!("cargo::rustc-env=STAND_IN_SONAME={STAND_IN_SONAME}");
        link_soname();
    }
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"))
}

/// Links the library against an empty stand-in for libc, so that it has no table of symbol versions.
///
/// `dlvsym` passes over the unversioned exports of a library that has such a table, even if only
/// for its imports. A wrapper such as libfaketime would then take half of the condition variable
/// from glibc and half from heddle.
fn link_without_versions() {
    let folder = variable("OUT_DIR");
    let stand_in = format!("{folder}/libc.so");
    let status = Command::new(env::var("RUSTC_LINKER").unwrap_or_else(|_| "cc".into()))
        .args([
            "-shared",
            "-nostdlib",
            "-Wl,-soname,libc.so.6",
            "-xc",
            "/dev/null",
            "-o",
            &stand_in,
        ])
        .status()
        .expect("the C compiler can be run");
    assert!(status.success(), "the stand-in for libc did not build");
    for argument in ["-L", &folder, "-Wl,--no-as-needed", &stand_in] {
        println!("cargo::rustc-link-arg-cdylib={argument}");
    }
}

/// Builds the optimised library alone, in a target folder of its own.
fn build_library(target: &str, name: &str, features: &str) -> PathBuf {
    let folder = PathBuf::from(variable("OUT_DIR")).join(name);
    let status = Command::new(variable("CARGO"))
        .args(["build", "--release", "--lib", "--no-default-features"])
        .args(["--features", features])
        .args(["--package", &variable("CARGO_PKG_NAME"), "--target", target])
        .arg("--target-dir")
        .arg(&folder)
        // Inherited, this would start yet another nested build.
        .env_remove("CARGO_FEATURE_COMMAND")
        // Under `cargo clippy` this would lint the library a second time.
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()
        .expect("cargo can be run");
    assert!(status.success(), "the library did not build");
    let library = folder.join(target).join("release/libheddle.so");
    // An existing link is already right.
    let _ = std::os::unix::fs::symlink("libheddle.so", library.with_file_name(SONAME));
    library
}

/// Builds the stand-in that `heddle explore` preloads. It is no package, so that this one can be
/// published whole.
fn build_stand_in(target: &str) -> PathBuf {
    println!("cargo::rerun-if-changed={STAND_IN_SOURCES}");
    let library = PathBuf::from(variable("OUT_DIR")).join("libheddle-explore.so");
    // Under `cargo clippy`, the wrapper lints it.
    let wrapper = env::var("RUSTC_WORKSPACE_WRAPPER")
        .ok()
        .filter(|it| !it.is_empty());
    let mut programs = wrapper.into_iter().chain([variable("RUSTC")]);
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    let status = Command::new(programs.next().expect("there is a compiler"))
        .args(programs)
        .args([
            &format!("{STAND_IN_SOURCES}/lib.rs"),
            "--edition=2024",
            "--crate-type=cdylib",
            "--target",
            target,
        ])
        .args([
            "--crate-name=stand_in",
            "-Copt-level=2",
            "-Cpanic=abort",
            "-Cstrip=symbols",
        ])
        .args(["-Cforce-unwind-tables", "-Clto", "-Clink-arg=-nostartfiles"])
        .arg(format!(
            "-Clink-arg=-Wl,-z,initfirst,-soname,{STAND_IN_SONAME}"
        ))
        .args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")))
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .arg("-o")
        .arg(&library)
        .status()
        .expect("rustc can be run");
    assert!(status.success(), "the stand-in did not build");
    library
}

/// Lets a program linked with `-L target/release -lheddle` find the library by its SONAME.
fn link_soname() {
    // OUT_DIR is PROFILE/build/PACKAGE/out.
    if let Some(profile) = PathBuf::from(variable("OUT_DIR")).ancestors().nth(3) {
        let _ = std::os::unix::fs::symlink("libheddle.so", profile.join(SONAME));
    }
}
