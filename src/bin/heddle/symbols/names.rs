//! Calls and objects as reports name them.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::layout::Kind;

/// Where the sources of compilers' and the system's own libraries are.
const SYSTEM_SOURCES: [&str; 4] = ["/usr/include/", "/usr/lib/", "/rustc/", "/include/c++/"];
const SYSTEM_MODULES: [&str; 6] = [
    "libheddle",
    "libc.so",
    "libstdc++.so",
    "libc++.so",
    "libgcc_s.",
    "ld-linux",
];
const SYSTEM_FUNCTIONS: [&str; 4] = ["std::", "__gthread_", "__gnu_cxx::", "__cxa_"];

/// One call on a stack. An inlined call has a frame of its own.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Frame {
    pub function: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub module: Option<String>,
    /// Of the call, in the module's file, as `addr2line` takes it.
    #[serde(serialize_with = "in_hex")]
    pub offset: u64,
    /// It has no source, in a program that has both source and the C library linked in.
    #[serde(skip)]
    pub is_linked_in: bool,
}

/// Frames, innermost first.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Stack(pub Vec<Frame>);

/// A lock, or anything else that threads wait for.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub struct Object {
    pub kind: &'static str,
    /// The variable, such as `bank.accounts[2].lock`, or else its module and offset.
    pub name: Option<String>,
    #[serde(serialize_with = "in_hex")]
    pub address: u64,
}

impl Stack {
    /// The program's own call: the innermost that is not in a wrapper such as `std::mutex`.
    pub fn site(&self) -> Option<&Frame> {
        self.own_frames().first()
    }

    /// The function of a system library that the site calls.
    pub fn callee(&self) -> Option<&str> {
        let site = self.0.iter().position(|frame| !frame.is_system())?;
        let function = self.0[..site].last()?.function.as_deref();
        // An export that ends in a jump leaves only the name of heddle's own insides.
        function.filter(|name| !name.contains("heddle::"))
    }

    /// The frames from the site outwards, without those that start a thread.
    pub fn own_frames(&self) -> &[Frame] {
        let first = self.0.iter().position(|frame| !frame.is_system());
        let main = |frame: &Frame| frame.function.as_deref() == Some("main");
        let last = (self.0.iter().position(main))
            .or_else(|| self.0.iter().rposition(|frame| !frame.is_system()));
        match (first, last) {
            (Some(first), Some(last)) if first <= last => &self.0[first..=last],
            _ => &self.0,
        }
    }
}

impl Frame {
    /// The function of the frame that stands for the kernel's call of a signal handler.
    pub const SIGNAL: &str = "<signal handler called>";

    pub fn is_system(&self) -> bool {
        let file = self.file.as_deref().unwrap_or_default();
        let module = self.module.as_deref().unwrap_or_default();
        // Without a file to go by, the name must do. A template's begins with its return type.
        let function = self.function.as_deref().filter(|_| self.file.is_none());
        let function = function.unwrap_or_default().trim_start_matches("void ");
        SYSTEM_SOURCES.iter().any(|folder| file.contains(folder))
            || is_system_module(module.as_ref())
            || SYSTEM_FUNCTIONS
                .iter()
                .any(|name| function.starts_with(name))
            || function == "_start"
            || self.is_linked_in
    }

    /// `file:line`, relative to the current folder if it lies there, or else `module+offset`.
    pub fn location(&self) -> String {
        match (&self.file, self.line, &self.module) {
            (Some(file), Some(line), _) => {
                let here = std::env::current_dir().unwrap_or_default();
                let file = Path::new(file);
                let short = file.strip_prefix(&here).ok();
                let short = short.filter(|_| here.parent().is_some());
                format!("{}:{line}", short.unwrap_or(file).display())
            }
            (_, _, Some(module)) => format!("{}+{:#x}", file_name(module.as_ref()), self.offset),
            _ => format!("{:#x}", self.offset),
        }
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.function.as_deref() {
            Some(Self::SIGNAL) => f.write_str(Self::SIGNAL),
            Some(function) => write!(f, "{function} at {}", self.location()),
            None => f.write_str(&self.location()),
        }
    }
}

impl Object {
    /// The kind of the locks with which `dlopen` and its kin exclude each other.
    pub const LOADER: &str = "loader lock";
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            _ if self.kind == Self::LOADER => f.write_str("the loader's lock"),
            Some(name) => write!(f, "{} `{name}`", self.kind),
            None => write!(f, "{} {:#x}", self.kind, self.address),
        }
    }
}

/// One sentence on how to get source lines, if any of these sites of the program has none.
pub fn hint<'a>(sites: impl IntoIterator<Item = &'a Frame>) -> Option<String> {
    let bare = sites
        .into_iter()
        .filter(|site| site.file.is_none() && !site.is_system());
    let modules = bare.filter_map(|site| Some(file_name(site.module.as_ref()?.as_ref())));
    // The program itself comes before its libraries.
    let module = modules.min_by_key(|name| name.contains(".so"))?;
    Some(format!(
        "{module} has no debug symbols; for names and source lines, build it with -g and do not \
         strip it, or install its debug package (on Debian, NAME-dbgsym)"
    ))
}

pub fn noun(kind: Kind) -> &'static str {
    match kind {
        Kind::Mutex => "mutex",
        Kind::Rwlock => "rwlock",
        Kind::Spin => "spin lock",
        Kind::Once => "once",
        Kind::Cond => "condition",
        Kind::Semaphore => "semaphore",
        Kind::Barrier => "barrier",
        Kind::Thread => "thread",
    }
}

pub fn is_system_module(path: &Path) -> bool {
    let name = file_name(path);
    SYSTEM_MODULES.iter().any(|start| name.starts_with(start))
}

pub fn file_name(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// As a string, because many JSON readers round large numbers.
fn in_hex<S: serde::Serializer>(number: &u64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{number:#x}"))
}
