//! Proves from the dynamic loader's own record that a program's calls go to heddle.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use object::Object;

use super::{library, run};

const LOAD_LIMIT: Duration = Duration::from_secs(60);

/// Names that begin like this must be heddle's, even if the library forgot to export them.
const FAMILIES: [&str; 13] = [
    "pthread_mutex",
    "pthread_cond",
    "pthread_rwlock",
    "pthread_barrier",
    "pthread_spin_",
    "pthread_once",
    "pthread_cancel",
    "pthread_setcancel",
    "pthread_testcancel",
    "sem_",
    "mtx_",
    "cnd_",
    "call_once",
];

/// The names that the library under test defines.
pub fn exports() -> &'static BTreeSet<String> {
    static EXPORTS: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
        let bytes = fs::read(library()).expect("the library can be read");
        let file = object::File::parse(&*bytes).expect("the library is an ELF file");
        let exports = file.exports().expect("the library has a symbol table");
        exports
            .iter()
            .map(|export| String::from_utf8_lossy(export.name()).into_owned())
            .collect()
    });
    &EXPORTS
}

/// Has the loader bind every reference of `command`, as `ldd -r` does, without running it.
///
/// Succeeds if some name is bound to `library`, and none of heddle's to glibc.
/// Pass the same command as for the real run, which is then free of the loader's logging.
pub fn prove_served(library: &Path, mut command: Command) -> Result<(), String> {
    command.envs([
        ("LD_TRACE_LOADED_OBJECTS", "1"),
        ("LD_WARN", "1"),
        ("LD_BIND_NOW", "1"),
        ("LD_DEBUG", "bindings"),
    ]);
    let record = run(&mut command, LOAD_LIMIT).stderr;

    let is_library = |file| fs::canonicalize(file).is_ok_and(|file| file == library);
    let mut served = false;
    let mut missed = BTreeSet::new();
    for binding in record.lines().filter_map(Binding::parse) {
        if !is_heddles(binding.name) || is_glibc(binding.user) || is_library(binding.user) {
            continue;
        }
        served |= is_library(binding.provider);
        if is_glibc(binding.provider) {
            missed.insert(binding.name);
        }
    }
    if !missed.is_empty() {
        let names = Vec::from_iter(missed).join(", ");
        return Err(format!("bound to glibc, not to heddle: {names}"));
    }
    if !served {
        return Err(format!("no call is bound to {}", library.display()));
    }
    Ok(())
}

struct Binding<'a> {
    user: &'a Path,
    provider: &'a Path,
    name: &'a str,
}

impl<'a> Binding<'a> {
    /// Reads ``binding file USER [0] to PROVIDER [0]: normal symbol `NAME'``.
    fn parse(line: &'a str) -> Option<Self> {
        let (_, rest) = line.split_once("binding file ")?;
        let (user, rest) = rest.split_once(" [0] to ")?;
        let (provider, rest) = rest.split_once(" [0]: ")?;
        Some(Self {
            user: Path::new(user),
            provider: Path::new(provider),
            name: rest.split(['`', '\'']).nth(1)?,
        })
    }
}

fn is_heddles(name: &str) -> bool {
    let plain = name.trim_start_matches('_');
    exports().contains(name) || FAMILIES.iter().any(|family| plain.starts_with(family))
}

fn is_glibc(file: &Path) -> bool {
    file.ends_with("libc.so.6")
}
