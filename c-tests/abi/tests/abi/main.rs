//! Holds every size, alignment, constant and signature of the library against the system's headers.
//!
//! ctest2 cannot read edition 2024, and does not see function definitions. So [`source`] picks out
//! of the library's source what it really uses, [`declarations`] writes that as one plain file,
//! and ctest2 generates a program that compares the file with C.

mod declarations;
mod source;

use std::env::consts::ARCH;
use std::fs;
use std::path::Path;
use std::process::Command;

use declarations::Declarations;

const HEADERS: &str = "elf.h errno.h execinfo.h fcntl.h limits.h link.h linux/futex.h mqueue.h \
    poll.h pthread.h sched.h semaphore.h setjmp.h signal.h sys/auxv.h sys/epoll.h sys/ioctl.h \
    sys/mman.h sys/msg.h sys/prctl.h sys/resource.h sys/select.h sys/shm.h sys/socket.h \
    sys/stat.h sys/syscall.h sys/time.h sys/timerfd.h sys/uio.h sys/wait.h termios.h threads.h \
    time.h ucontext.h unistd.h unwind.h";

const MANIFEST: &str = r#"
    package = { name = "PACKAGE", edition = "2021" }
    bin = [{ name = "PACKAGE", path = "main.rs" }]
    dependencies = { libc = "0.2" }
    workspace = {}
"#;

#[test]
fn the_library_agrees_with_the_system_headers() {
    match compare("library", &Declarations::of_library()) {
        Ok(report) => println!("{report}"),
        Err(report) => panic!("{report}"),
    }
}

#[test]
fn a_wrong_constant_or_size_is_noticed() {
    let mut wrong = Declarations::default();
    wrong.constant("EBUSY", "libc::EAGAIN", "EBUSY");
    wrong.alias("sem_t", "libc::pthread_mutex_t");
    let report = compare("wrong-values", &wrong).unwrap_err();
    assert!(report.contains("bad EBUSY value"), "{report}");
    assert!(report.contains("bad sem_t size"), "{report}");
}

#[test]
fn a_wrong_signature_is_noticed() {
    let mut wrong = Declarations::default();
    let text = "fn read(fd: c_int, buffer: *mut c_void, size: c_int) -> isize {";
    wrong.function(&source::functions(text)[0]);
    let report = compare("wrong-signature", &wrong).unwrap_err();
    assert!(report.contains("incompatible-pointer-types"), "{report}");
}

/// Generates, builds and runs the comparison, and returns what it or a compiler printed.
fn compare(name: &str, declarations: &Declarations) -> Result<String, String> {
    let shared = Path::new(env!("CARGO_TARGET_TMPDIR")).join("abi");
    let folder = shared.join(name);
    fs::create_dir_all(&folder).unwrap();
    let write = |file: &str, text: &str| fs::write(folder.join(file), text).unwrap();
    write("declarations.rs", &declarations.text());
    generate(declarations, &folder);

    let mut compiler = cc::Build::new()
        .cargo_metadata(false)
        .host(&target())
        .target(&target())
        .opt_level(1)
        .get_compiler()
        .to_command();
    // The headers declare the `_chk` functions only when fortifying.
    compiler.args(["-D_GNU_SOURCE", "-U_FORTIFY_SOURCE", "-D_FORTIFY_SOURCE=2"]);
    compiler.args(["-Werror=incompatible-pointer-types", "-c", "checks.c"]);
    run(compiler.current_dir(&folder))?;

    // The project's lock file selects the same release of `libc` as the library is built with.
    write("Cargo.lock", &source::read("Cargo.lock"));
    write("Cargo.toml", &MANIFEST.replace("PACKAGE", name));
    write(
        "main.rs",
        &[declarations::PRELUDE, &declarations.offsets, MAIN].concat(),
    );
    write("build.rs", BUILD);
    // Cargo knows how to run it, also if this test is being emulated.
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--offline", "--target", &target()]);
    run(cargo.arg("--target-dir").arg(&shared).current_dir(&folder))
}

fn target() -> String {
    format!("{ARCH}-unknown-linux-gnu")
}

const BUILD: &str = r#"fn main() { println!("cargo::rustc-link-arg=checks.o") }"#;
const MAIN: &str = r#"include!("declarations.rs"); include!("checks.rs");"#;

/// Writes `checks.c` and `checks.rs`.
fn generate(declarations: &Declarations, folder: &Path) {
    let mut generator = ctest2::TestGenerator::new();
    for header in HEADERS.split_whitespace() {
        generator.header(header);
    }
    let (constants, functions) = (declarations.in_c.clone(), declarations.in_c.clone());
    generator
        .target(&target())
        .out_dir(folder)
        .type_name(|name, _, _| declarations::c_type(name))
        .const_cname(move |name| constants[name].clone())
        .fn_cname(move |name, _| functions[name].clone())
        // ctest2 takes `type t = libc::t` for an alias of itself.
        .skip_signededness(|_| true)
        .skip_roundtrip(|_| true)
        .skip_fn_ptrcheck(|_| true)
        .generate_files(folder.join("declarations.rs"), "checks.rs");
}

fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let report = String::from_utf8_lossy(&output.stderr).into_owned();
    if output.status.success() {
        Ok(report)
    } else {
        Err(report)
    }
}
