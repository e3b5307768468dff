//! Compiles C and C++ programs, and keeps them until their inputs change.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::iter;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use super::{Mode, bindings, cache_folder, digest, repository, run};

const COMPILE_LIMIT: Duration = Duration::from_secs(300);

static C: LazyLock<cc::Tool> = LazyLock::new(|| compiler(false));
static CXX: LazyLock<cc::Tool> = LazyLock::new(|| compiler(true));

/// One program or shared object, built at `-O1 -g` with `-Wall -Wextra -Werror`.
pub struct Build {
    sources: Vec<PathBuf>,
    flags: Vec<OsString>,
    mode: Mode,
    extension: &'static str,
}

impl Build {
    /// `source` is absolute or relative to the repository. A `.cc` file is C++.
    pub fn new(source: impl AsRef<Path>, mode: Mode) -> Self {
        Self {
            sources: vec![repository(source)],
            flags: Vec::new(),
            mode,
            extension: "",
        }
    }

    /// Adds a source file, in either language.
    pub fn source(mut self, source: impl AsRef<Path>) -> Self {
        self.sources.push(repository(source));
        self
    }

    /// Adds compiler or linker arguments. They come last, so they override the defaults.
    pub fn flags(mut self, flags: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.flags
            .extend(flags.into_iter().map(|flag| flag.as_ref().to_owned()));
        self
    }

    /// Makes a shared object instead of a program.
    pub fn shared(mut self) -> Self {
        self.extension = "so";
        self.flags(["-shared", "-fPIC"])
    }

    /// Returns the built file, which is named after the first source, or the compiler's messages.
    pub fn compile(&self) -> Result<PathBuf, String> {
        let mut command = self.command();
        let stem = self.sources[0].file_prefix().expect("a source has a name");
        let line = command_line(&command);
        let folder = cache_folder(&stem.to_string_lossy(), &line);
        let output = folder.join(stem).with_extension(self.extension);

        // Two tests, perhaps in two processes, may want the same file.
        let lock = File::create(folder.join(".lock")).expect("the target folder can be written");
        lock.lock().expect("the target folder supports file locks");

        let stamp = folder.join(".inputs");
        let inputs = self.inputs();
        if !output.exists() || !fs::read_to_string(&stamp).is_ok_and(|built| built == inputs) {
            let _ = fs::remove_file(&stamp);
            let outcome = run(command.arg("-o").arg(&output), COMPILE_LIMIT);
            if !outcome.success() {
                return Err(format!("{line}\n{outcome}"));
            }
            fs::write(stamp, inputs).expect("the target folder can be written");
        }
        Ok(output)
    }

    fn command(&self) -> Command {
        let any_cxx = self.sources.iter().any(|source| is_cxx(source));
        let mut command = if any_cxx { &CXX } else { &C }.to_command();
        if !any_cxx {
            // C++ compilers define it unasked. Empty, so that a source may define it again.
            command.arg("-D_GNU_SOURCE=");
        }
        command.arg("-pthread");
        command.arg(format!("-DTEST_{}", self.mode.name().to_uppercase()));
        for folder in self.include_path() {
            command.arg("-I").arg(folder);
        }
        for source in &self.sources {
            let language = if is_cxx(source) { "c++" } else { "c" };
            command.args(["-x", language]).arg(source);
        }
        command.args(["-x", "none"]).args(&self.flags);
        if self.mode == Mode::Linked {
            let library = Path::new(env!("LEAN_LIBRARY"));
            // A run path gives way to `LD_LIBRARY_PATH`, and so to `TEST_LIBRARY`.
            command.arg("-Wl,--no-as-needed,--enable-new-dtags");
            command.arg(library);
            command.args(["-Xlinker", "-rpath", "-Xlinker"]);
            command.arg(library.parent().expect("the library is in a folder"));
        }
        command
    }

    fn include_path(&self) -> [PathBuf; 2] {
        let header_folder = match self.mode {
            Mode::Linked => "include",
            Mode::Preloaded | Mode::Glibc => "c-tests/system",
        };
        [repository(header_folder), repository("c-tests")]
    }

    /// A digest of the sources, the project's files that they include, and the names they link to.
    fn inputs(&self) -> String {
        let mut texts = BTreeMap::new();
        let mut unread = self.sources.clone();
        while let Some(file) = unread.pop() {
            let Ok(file) = fs::canonicalize(file) else {
                continue;
            };
            if texts.contains_key(&file) {
                continue;
            }
            let text = String::from_utf8_lossy(&fs::read(&file).unwrap_or_default()).into_owned();
            for name in text.lines().filter_map(included_name) {
                unread.push(file.with_file_name(name));
                unread.extend(self.include_path().map(|folder| folder.join(name)));
            }
            texts.insert(file, text);
        }
        digest((texts, (self.mode == Mode::Linked).then(bindings::exports)))
    }
}

/// The program and its arguments. `Debug` would add the whole environment, which `cc` copies in.
fn command_line(command: &Command) -> String {
    let words = iter::once(command.get_program()).chain(command.get_args());
    Vec::from_iter(words.map(OsStr::to_string_lossy)).join(" ")
}

fn is_cxx(source: &Path) -> bool {
    source.extension().is_some_and(|ending| ending == "cc")
}

fn included_name(line: &str) -> Option<&str> {
    let directive = line.trim_start().strip_prefix('#')?.trim_start();
    let operand = directive.strip_prefix("include")?;
    operand.split(['"', '<', '>']).nth(1)
}

/// The compiler that `CC` or `CXX` names, or else the system's.
fn compiler(cxx: bool) -> cc::Tool {
    cc::Build::new()
        .cargo_metadata(false)
        .emit_rerun_if_env_changed(false)
        .host(env!("BUILT_TARGET"))
        .target(env!("BUILT_TARGET"))
        .cpp(cxx)
        .opt_level(1)
        .debug(true)
        .warnings(true)
        .extra_warnings(true)
        .warnings_into_errors(true)
        .get_compiler()
}
