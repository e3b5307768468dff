//! What both builds of the library export and import, and the properties that unwinding relies on.
//!
//! `TEST_LIBRARY=target/debug/libheddle.so` checks another build in place of the lean one.

mod support;

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;

use gimli::{BaseAddresses, CieOrFde, EhFrame, LittleEndian, UnwindSection};
use object::read::elf::{Dyn, ElfFile64, ProgramHeader, SectionHeader};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind, elf};
use procfs::process::MMapPath;

use support::{Build, Mode, repository};

type Elf = ElfFile64<'static, object::LittleEndian>;
type Names = BTreeSet<String>;

const LE: object::LittleEndian = object::LittleEndian;

/// heddle replaces every function of libc whose name, less leading underscores, starts like this.
const FAMILIES: &str = "pthread_mutex pthread_cond pthread_rwlock pthread_barrier pthread_spin_ \
    pthread_once pthread_cancel pthread_setcancel pthread_testcancel sem_ mtx_ cnd_ call_once";

/// The cancellation points that are one system call: POSIX's, and then Linux's.
const POINTS: &str = "accept clock_nanosleep close connect creat fcntl fdatasync fsync lockf \
    mq_receive mq_send mq_timedreceive mq_timedsend msgrcv msgsnd msync nanosleep open openat \
    pause poll pread pselect pwrite read readv recv recvfrom recvmsg select send sendmsg sendto \
    sigsuspend sigtimedwait sigwait sigwaitinfo sleep tcdrain wait waitid waitpid write writev \
    accept4 epoll_pwait epoll_wait ppoll";

/// A program can replace any function, so the library imports only these variables.
const IMPORTS: [&str; 4] = [
    "__environ",
    "__libc_single_threaded",
    "_r_debug",
    "_rtld_global",
];

/// On aarch64, what `longjmp` has mangled is undone with this one.
const POINTER_GUARD: &str = "__pointer_chk_guard";

/// The one export that is for neither programs nor libc. `tests/command/detectors.rs` uses it.
const SANITIZER_HOOK: &str = "__asan_default_options";

/// glibc sets aside little static TLS for libraries that are loaded by `dlopen`.
const MOST_TLS_BYTES: u64 = 256;

/// The frame from which a once routine is called, which has to notice C++ exceptions.
const TRAMPOLINE: &str = "heddle_call_protected";

/// Every process maps all of the lean build.
const MOST_LEAN_BYTES: u64 = 128 << 10;

static HEDDLE: LazyLock<Elf> = LazyLock::new(|| load(support::library()));
static OBSERVING: LazyLock<Elf> = LazyLock::new(|| load(support::observing_library()));

/// The libc that this test runs on.
static LIBC: LazyLock<Elf> = LazyLock::new(|| {
    let maps = procfs::process::Process::myself().unwrap().maps().unwrap();
    let libc = maps.into_iter().find_map(|map| match map.pathname {
        MMapPath::Path(path) if path.ends_with("libc.so.6") => Some(path),
        _ => None,
    });
    load(&libc.expect("libc is mapped"))
});

fn builds() -> [&'static Elf; 2] {
    [&HEDDLE, &OBSERVING]
}

fn load(path: &Path) -> Elf {
    Elf::parse(&*fs::read(path).unwrap().leak()).unwrap()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn exports(file: &Elf) -> Names {
    let exports = file.exports().unwrap();
    exports.iter().map(|export| text(export.name())).collect()
}

fn imports(file: &Elf) -> Names {
    let imports = file.imports().unwrap();
    imports.iter().map(|import| text(import.name())).collect()
}

fn in_family(name: &str, family: &str) -> bool {
    name.trim_start_matches('_').starts_with(family)
}

#[track_caller]
fn assert_none<T: AsRef<str>>(problem: &str, names: impl IntoIterator<Item = T>) {
    let names = Vec::from_iter(names.into_iter().map(|name| name.as_ref().to_owned()));
    assert!(names.is_empty(), "{problem}: {}", names.join(", "));
}

#[test]
fn each_family_is_replaced_whole() {
    let (ours, theirs) = (exports(&HEDDLE), exports(&LIBC));
    for family in FAMILIES.split_whitespace() {
        let members = Vec::from_iter(theirs.iter().filter(|name| in_family(name, family)));
        assert!(!members.is_empty(), "libc has no {family}");
        let missing = members.into_iter().filter(|&name| !ours.contains(name));
        assert_none(&format!("missing from {family}"), missing);
    }
}

#[test]
fn each_cancellation_point_is_replaced_with_its_variants() {
    let (ours, theirs) = (exports(&HEDDLE), exports(&LIBC));
    let required = POINTS.split_whitespace();
    assert_none("missing", required.filter(|&name| !ours.contains(name)));

    let variants = ours.iter().flat_map(|name| {
        [
            format!("{name}64"),
            format!("__{name}_chk"),
            format!("__{name}_2"),
        ]
    });
    let missing = variants.filter(|name| theirs.contains(name) && !ours.contains(name));
    assert_none("missing variants", missing);
}

#[test]
fn every_export_is_a_libc_name_or_heddles_own() {
    let (ours, theirs) = (exports(&HEDDLE), exports(&LIBC));
    let stray = ours.difference(&theirs);
    assert_none(
        "stray",
        stray.filter(|&name| !name.starts_with("heddle_") && name != SANITIZER_HOOK),
    );
}

#[test]
fn the_exports_are_those_on_record() {
    let record = fs::read_to_string(repository("tests/exports.txt")).unwrap();
    let recorded = Names::from_iter(record.lines().map(String::from));
    let ours = exports(&HEDDLE);
    assert_none("no longer exported", recorded.difference(&ours));
    assert_none("not in tests/exports.txt", ours.difference(&recorded));
}

/// Without a version table, a definition satisfies every versioned reference, and `dlvsym` too.
#[test]
fn exports_are_unversioned() {
    for build in builds() {
        let sections = build.elf_section_table();
        assert!(sections.gnu_versym(LE, build.data()).unwrap().is_none());
    }
}

#[test]
fn every_export_is_used_by_a_c_test() {
    let mut unused = exports(&HEDDLE);
    unused.remove(SANITIZER_HOOK);
    for folder in ["c-tests/posix", "c-tests/cancel"] {
        for entry in fs::read_dir(repository(folder)).unwrap() {
            let source = entry.unwrap().path();
            let name = source.to_string_lossy();
            if (name.ends_with(".c") || name.ends_with(".cc")) && !name.contains(".part.") {
                // As a shared object, a test builds without its companions.
                let build = Build::new(&source, Mode::Linked).shared();
                let built = build.flags(["-O0", "-g0"]).compile();
                let built = built.unwrap_or_else(|error| panic!("{error}"));
                unused = &unused - &imports(&load(&built));
            }
        }
    }
    assert_none("used by no test in c-tests/posix or c-tests/cancel", unused);
}

/// The strings of the dynamic section's entries that have this tag.
fn dynamic_strings(build: &Elf, tag: u32) -> Vec<String> {
    let sections = build.elf_section_table();
    let (entries, strings) = sections.dynamic(LE, build.data()).unwrap().unwrap();
    let strings = sections.strings(LE, build.data(), strings).unwrap();
    let tagged = entries.iter().filter(|entry| entry.tag32(LE) == Some(tag));
    Vec::from_iter(tagged.map(|entry| text(entry.string(LE, strings).unwrap())))
}

#[test]
fn only_libc_is_needed() {
    for build in builds() {
        assert_eq!(dynamic_strings(build, elf::DT_NEEDED), ["libc.so.6"]);
    }
}

#[test]
fn the_observing_build_can_stand_in_for_the_lean_one() {
    for build in builds() {
        assert_eq!(dynamic_strings(build, elf::DT_SONAME), ["libheddle.so.0"]);
    }
    assert_none("missing", &exports(&HEDDLE) - &exports(&OBSERVING));
}

/// Each further name hides a library's variable or function of that name from `heddle check`.
#[test]
fn the_observing_build_takes_few_more_names_from_libc() {
    let more = &(&exports(&OBSERVING) - &exports(&HEDDLE)) & &exports(&LIBC);
    let mappings = ["mmap", "mmap64", "mremap", "munmap", "shmat", "shmdt"];
    assert_eq!(Vec::from_iter(more), mappings);
}

#[test]
fn only_the_observing_build_can_record() {
    for trace in ["HEDDLE_RECORD", "7observe"] {
        let has_trace = |build: &Elf| String::from_utf8_lossy(build.data()).contains(trace);
        assert_eq!(builds().map(has_trace), [false, true], "{trace}");
    }
}

#[test]
fn the_lean_build_is_small() {
    let optimised = load(env!("LEAN_LIBRARY").as_ref());
    let sections = optimised.elf_section_table().iter();
    let loaded = sections.filter(|section| section.sh_flags(LE) & u64::from(elf::SHF_ALLOC) != 0);
    let size: u64 = loaded.map(|section| section.sh_size(LE)).sum();
    assert!(size <= MOST_LEAN_BYTES, "{size} bytes of code and data");
}

#[test]
fn no_function_is_imported() {
    for build in builds() {
        let mut imports = imports(build);
        imports.remove(POINTER_GUARD);
        assert_eq!(Vec::from_iter(imports), IMPORTS);
    }
}

fn segment_size(build: &Elf, kind: u32) -> Option<u64> {
    let mut segments = build.elf_program_headers().iter();
    let segment = segments.find(|segment| segment.p_type(LE) == kind)?;
    Some(segment.p_memsz(LE))
}

#[test]
fn it_can_be_loaded_with_pages_of_any_size() {
    let largest_page = match std::env::consts::ARCH {
        "aarch64" => 64 << 10,
        _ => 4 << 10,
    };
    for build in builds() {
        let segments = build.elf_program_headers().iter();
        let loaded = segments.filter(|segment| segment.p_type(LE) == elf::PT_LOAD);
        let least = loaded.map(|segment| segment.p_align(LE)).min();
        assert!(least >= Some(largest_page), "aligned to {least:?}");
    }
}

#[test]
fn thread_local_storage_is_small() {
    for build in builds() {
        let size = segment_size(build, elf::PT_TLS).expect("the library has TLS");
        assert!(size <= MOST_TLS_BYTES, "{size} bytes of TLS");
    }
}

/// An entry of the unwind table.
struct Entry {
    code: Range<u64>,
    has_personality: bool,
    has_landing_pads: bool,
}

fn unwind_table(build: &Elf) -> Vec<Entry> {
    let section = build.section_by_name(".eh_frame").expect("an unwind table");
    let table = EhFrame::new(section.data().unwrap(), LittleEndian);
    let bases = BaseAddresses::default().set_eh_frame(section.address());
    let mut records = table.entries(&bases);
    let mut entries = Vec::new();
    while let Some(record) = records.next().unwrap() {
        if let CieOrFde::Fde(partial) = record {
            let entry = partial.parse(EhFrame::cie_from_offset).unwrap();
            entries.push(Entry {
                code: entry.initial_address()..entry.end_address(),
                has_personality: entry.personality().is_some(),
                has_landing_pads: entry.lsda().is_some(),
            });
        }
    }
    entries
}

/// The names of the functions whose entry in the unwind table, if any, satisfies `wanted`.
fn functions_where(
    build: &'static Elf,
    wanted: impl Fn(Option<&Entry>) -> bool,
) -> Vec<&'static str> {
    let table = unwind_table(build);
    let symbols = build.symbols();
    let functions =
        Vec::from_iter(symbols.filter(|s| s.kind() == SymbolKind::Text && s.size() > 0));
    assert!(!functions.is_empty(), "the library has been stripped");
    functions
        .iter()
        .filter(|function| {
            let (start, end) = (function.address(), function.address() + function.size());
            wanted(
                table
                    .iter()
                    .find(|entry| entry.code.start <= start && end <= entry.code.end),
            )
        })
        .map(|function| function.name().unwrap())
        .collect()
}

/// The precompiled panic machinery, which a debug build links, ends in `abort` and never unwinds.
fn is_panic_machinery(name: &str) -> bool {
    name.contains("4core9panicking")
}

#[test]
fn every_function_can_be_unwound() {
    for build in builds() {
        assert!(
            segment_size(build, elf::PT_GNU_EH_FRAME).is_some(),
            "the table has no index"
        );
        assert_none(
            "no unwind table entry",
            functions_where(build, |entry| entry.is_none()),
        );
    }
}

#[test]
fn no_function_has_a_landing_pad() {
    for build in builds() {
        let mut found = functions_where(build, |entry| {
            entry.is_some_and(|entry| entry.has_landing_pads)
        });
        found.retain(|name| !is_panic_machinery(name));
        assert_none("landing pads", found);
    }
}

#[test]
fn only_the_trampoline_has_a_personality() {
    for build in builds() {
        let mut found = functions_where(build, |entry| {
            entry.is_some_and(|entry| entry.has_personality)
        });
        found.retain(|name| !is_panic_machinery(name));
        assert_eq!(found, [TRAMPOLINE]);
    }
}
