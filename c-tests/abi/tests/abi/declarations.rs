//! The library's view of C, as the plain declarations that ctest2 reads.

use std::collections::{BTreeMap, BTreeSet};

use crate::source::{self, Function};

const LIBRARY: [&str; 5] = [
    "src/abi",
    "src/cancel",
    "src/observe",
    "src/sync",
    "src/sys",
];

/// Constants that the library defines itself: their file, their names there, and those in C.
const OWN_CONSTANTS: [(&str, &str, &str); 4] = [
    (
        "src/abi/c11.rs",
        "THRD_SUCCESS THRD_BUSY THRD_ERROR THRD_TIMEDOUT MTX_RECURSIVE MTX_TIMED",
        "thrd_success thrd_busy thrd_error thrd_timedout mtx_recursive mtx_timed",
    ),
    (
        "src/abi/cancel.rs",
        "ENABLE DISABLE DEFERRED ASYNCHRONOUS",
        "PTHREAD_CANCEL_ENABLE PTHREAD_CANCEL_DISABLE PTHREAD_CANCEL_DEFERRED \
         PTHREAD_CANCEL_ASYNCHRONOUS",
    ),
    (
        "src/sys/unwind.rs",
        "CONTINUE_UNWIND CLEANUP_PHASE FORCE_UNWIND",
        "_URC_CONTINUE_UNWIND _UA_CLEANUP_PHASE _UA_FORCE_UNWIND",
    ),
    ("src/sys/signal.rs", "CANCEL", "__SIGRTMIN"),
];

/// The fields of C structures that the library reads or writes.
const FIELDS: [(&str, &str); 10] = [
    ("timespec", "tv_sec tv_nsec"),
    ("timeval", "tv_sec tv_usec"),
    ("flock", "l_type l_whence l_start l_len l_pid"),
    ("shmid_ds", "shm_segsz"),
    ("stat", "st_dev st_ino st_mode st_nlink"),
    ("itimerval", "it_interval it_value"),
    ("rusage", "ru_minflt"),
    ("pollfd", "fd events revents"),
    ("siginfo_t", "si_code"),
    ("ucontext_t", "uc_sigmask"),
];

fn saved_registers() -> (&'static str, &'static str) {
    match std::env::consts::ARCH {
        "aarch64" => (
            "ucontext_t",
            "uc_mcontext.pc uc_mcontext.sp uc_mcontext.regs",
        ),
        _ => ("ucontext_t", "uc_mcontext.gregs"),
    }
}

/// Each static initialiser is zero, but for the kind at the byte where the library looks for it.
const INITIALISERS: [(&str, &str, usize, u8); 9] = [
    ("PTHREAD_MUTEX_INITIALIZER", "pthread_mutex_t", 16, 0),
    (
        "PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP",
        "pthread_mutex_t",
        16,
        1,
    ),
    (
        "PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP",
        "pthread_mutex_t",
        16,
        2,
    ),
    (
        "PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP",
        "pthread_mutex_t",
        16,
        3,
    ),
    ("PTHREAD_RWLOCK_INITIALIZER", "pthread_rwlock_t", 48, 0),
    (
        "PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP",
        "pthread_rwlock_t",
        48,
        2,
    ),
    ("PTHREAD_COND_INITIALIZER", "pthread_cond_t", 0, 0),
    ("PTHREAD_ONCE_INIT", "pthread_once_t", 0, 0),
    ("ONCE_FLAG_INIT", "once_flag", 0, 0),
];

/// C11's types, and the POSIX types that the library takes them for.
const C11_TYPES: [(&str, &str); 3] = [
    ("mtx_t", "pthread_mutex_t"),
    ("cnd_t", "pthread_cond_t"),
    ("once_flag", "pthread_once_t"),
];

/// Variadic functions, and how many parameters C names. The library names the optional ones too.
const VARIADIC: [(&str, usize); 7] = [
    ("open", 2),
    ("open64", 2),
    ("openat", 3),
    ("openat64", 3),
    ("fcntl", 2),
    ("fcntl64", 2),
    ("sem_open", 2),
];

/// Exports that the headers do not declare under their own names.
const UNDECLARED: [&str; 4] = [
    "_pthread_cleanup_push_defer",
    "_pthread_cleanup_pop_restore",
    "__longjmp_chk",
    "__asan_default_options",
];

/// Buffers that the library only passes on, and their types in C.
const BUFFERS: [(&str, &str); 2] = [
    ("UnwindBuffer", "__pthread_unwind_buf_t"),
    ("JumpBuffer", "__jmp_buf_tag"),
];

/// What the declarations need in order to compile.
pub const PRELUDE: &str = "
    #![allow(warnings)]
    use std::ffi::*;
    
    const fn zero_but<T>(at: usize, byte: u8) -> T {
        let mut value = std::mem::MaybeUninit::<T>::zeroed();
        unsafe {
            *value.as_mut_ptr().cast::<u8>().add(at) = byte;
            value.assume_init()
        }
    }
";

#[derive(Default)]
pub struct Declarations {
    items: BTreeSet<String>,
    /// Definitions that the items use, and that ctest2 could not parse.
    pub offsets: String,
    /// What each constant and function is to be compared with.
    pub in_c: BTreeMap<String, String>,
    /// The C type behind each of the library's own types.
    stand_ins: BTreeMap<String, String>,
}

impl Declarations {
    pub fn of_library() -> Self {
        let mut all = Self::default();
        all.add_libc_names();
        all.add_own_constants();
        all.add_layouts();
        all.add_exports();
        all
    }

    pub fn text(&self) -> String {
        Vec::from_iter(self.items.iter().cloned()).join("\n")
    }

    pub fn alias(&mut self, name: &str, meaning: &str) {
        self.items.insert(format!("pub type {name} = {meaning};"));
    }

    pub fn constant(&mut self, name: &str, value: &str, in_c: &str) {
        self.items
            .insert(format!("pub const {name}: i64 = {value} as i64;"));
        self.in_c.insert(name.into(), format!("(int64_t){in_c}"));
    }

    fn add_libc_names(&mut self) {
        let text = LIBRARY.map(source::read).concat();
        for name in source::libc_names(&text) {
            let is_constant = name.starts_with("SYS_") || !name.contains(char::is_lowercase);
            if name == "MAP_FAILED" {
                // A pointer, which a constant cannot cast.
                let number = "(unsafe { std::mem::transmute::<_, isize>(libc::MAP_FAILED) })";
                self.constant(name, number, name);
            } else if is_constant {
                self.constant(name, &format!("libc::{name}"), name);
            } else {
                self.alias(name, &format!("libc::{name}"));
            }
        }
    }

    fn add_own_constants(&mut self) {
        for (file, ours, theirs) in OWN_CONSTANTS {
            let text = source::read(file);
            for (name, in_c) in source::words(ours).zip(source::words(theirs)) {
                let value = source::constant(&text, name);
                self.constant(
                    name,
                    value.unwrap_or_else(|| panic!("{file} lacks {name}")),
                    in_c,
                );
            }
        }
    }

    fn add_layouts(&mut self) {
        for (c11, posix) in C11_TYPES {
            self.alias(c11, &format!("libc::{posix}"));
        }
        for (structure, fields) in FIELDS.into_iter().chain([saved_registers()]) {
            for field in fields.split_whitespace() {
                let name = format!("{structure}_{}", field.replace('.', "_"));
                self.offsets += &format!(
                    "const AT_{name}: usize = std::mem::offset_of!(libc::{structure}, {field});"
                );
                let in_c = format!("offsetof({}, {field})", c_type(structure));
                self.constant(&name, &format!("AT_{name}"), &in_c);
            }
        }
        for (name, object, at, kind) in INITIALISERS {
            self.items.insert(format!(
                "pub const {name}: {object} = zero_but({at}, {kind});"
            ));
            self.in_c.insert(name.into(), name.into());
        }
    }

    fn add_exports(&mut self) {
        let text = source::read("src/abi");
        // The library asserts as it compiles that each of its types fits in C's.
        for pair in source::macro_body(&text, "fits").split(',') {
            if let Some((ours, theirs)) = pair.split_once("=>") {
                let [ours, theirs] = [ours, theirs].map(|path| source::words(path).last().unwrap());
                self.stand_ins.insert(ours.into(), theirs.into());
            }
        }
        for (ours, theirs) in BUFFERS {
            self.stand_ins.insert(ours.into(), theirs.into());
            self.items.insert(format!("type {theirs} = c_void;"));
        }

        let functions = source::functions(&text);
        for name in source::read("tests/exports.txt").lines() {
            if !name.starts_with("heddle_") && !UNDECLARED.contains(&name) {
                let function = functions.iter().find(|function| function.name == name);
                self.function(function.unwrap_or_else(|| panic!("src/abi lacks {name}")));
            }
        }
    }

    pub fn function(&mut self, function: &Function) {
        let name = &function.name;
        let plain = |written: &String| self.plain_type(name, written);
        let types = function.parameters.iter().map(plain);
        let mut parameters = Vec::from_iter(types.map(|plain| format!("_: {plain}")));
        if let Some(&(_, named)) = VARIADIC.iter().find(|(variadic, _)| variadic == name) {
            parameters.splice(named.., ["...".into()]);
        }
        let (parameters, result) = (parameters.join(", "), plain(&function.result));
        self.items.insert(format!(
            "extern \"C\" {{ fn {name}({parameters}) -> {result}; }}"
        ));
        self.in_c.insert(
            name.clone(),
            function.alias_of.as_ref().unwrap_or(name).clone(),
        );
    }

    /// A parameter's type with raw pointers for references, and C's objects for the library's.
    fn plain_type(&self, function: &str, written: &str) -> String {
        let inside = |wrapper| written.strip_prefix(wrapper)?.strip_suffix('>');
        if let Some(inner) = inside("Option<").or(inside("MaybeUninit<")) {
            return self.plain_type(function, inner);
        }
        for (prefix, pointer) in [("&mut ", "*mut"), ("*mut ", "*mut"), ("*const ", "*const")] {
            if let Some(target) = written.strip_prefix(prefix) {
                return format!("{pointer} {}", self.plain_type(function, target));
            }
        }
        if let Some(target) = written.strip_prefix('&') {
            // Rust changes a lock through a shared reference. C has `const` only where it reads.
            let is_lock = self.stand_ins.contains_key(target) && !target.ends_with("Attr");
            let changes = is_lock && function != "pthread_mutex_getprioceiling";
            let pointer = if changes { "*mut" } else { "*const" };
            return format!("{pointer} {}", self.plain_type(function, target));
        }
        let Some(posix) = self.stand_ins.get(written) else {
            return written.trim_start_matches("libc::").into();
        };
        let is_c11 = !function.contains("pthread_");
        let c11 = C11_TYPES.iter().find(|(_, same)| is_c11 && same == posix);
        c11.map_or(posix.as_str(), |(c11, _)| c11).into()
    }
}

/// How C spells a type.
pub fn c_type(name: &str) -> String {
    const STRUCTURES: &str = "__jmp_buf_tag dl_phdr_info epoll_event flock iovec mmsghdr msghdr \
        itimerval pollfd rusage sched_param shmid_ds sigaction sockaddr stat timespec timeval";
    match source::words(STRUCTURES).any(|structure| structure == name) {
        true => format!("struct {name}"),
        false => name.into(),
    }
}
