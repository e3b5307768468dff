//! Decides once, for each export, whether heddle serves it or passes it down the chain.
//!
//! The first call of any export decides, or else the constructor. Callers that race, or interrupt
//! each other, each work out the same answers, so none waits.

use core::ffi::CStr;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{Acquire, Release};

use super::exports::{self, COUNT, Export, Rule};
use crate::sys::chain::{self, Chain};
use crate::sys::family::Family::{self, Cancel, Cond, Mutex, Sem};
use crate::sys::family::{self, Heirs};
use crate::sys::{arch, descriptor, glibc, loader, settings, stderr};

/// For each export: `UNDECIDED`, `SERVED`, or the function that gets its calls.
///
/// Release and Acquire: an export that is decided can rely on all that [`link`] sets up.
pub(super) static ROUTES: [AtomicUsize; COUNT] = [const { AtomicUsize::new(UNDECIDED) }; COUNT];
const UNDECIDED: usize = 0;
pub(super) const SERVED: usize = 1;

/// The first of each pair follows the second to another library: a condition wait releases a mutex,
/// and only heddle's `pthread_cancel` wakes heddle's waiters.
const NEEDS: [(Family, Family); 3] = [(Cond, Mutex), (Cond, Cancel), (Sem, Cancel)];

arch::detour::detours!(fn detours; count = COUNT, table = ROUTES, special = SERVED, find = destination);

/// Code that jumps to the function that gets an export's calls.
#[cold]
#[inline(always)]
pub(super) fn detour(export: Export) -> *const () {
    (detours as *const ()).wrapping_byte_add(export as usize * arch::detour::ENTRY_BYTES)
}

/// Calls the function that an export's calls are passed on to.
macro_rules! past {
    ($name:ident($($argument:ident),*)) => {{
        let detour = $crate::abi::route::detour($crate::abi::exports::Export::$name);
        // SAFETY: the detour leads to a function that the caller would have reached without heddle.
        unsafe {
            core::mem::transmute::<
                *const (),
                unsafe extern "C" fn($($crate::abi::route::inferred!($argument)),*) -> _,
            >(detour)($($argument),*)
        }
    }};
}

macro_rules! inferred {
    ($argument:ident) => {
        _
    };
}

/// The first line of a `pthread_*` export. Unless heddle serves it, the call is passed on as it came.
macro_rules! route {
    ($name:ident($($argument:ident),*)) => {
        if !$crate::abi::route::is_served($crate::abi::exports::Export::$name) {
            return $crate::abi::route::past!($name($($argument),*));
        }
    };
}

/// Exports functions that have neither `no_mangle` nor [`route`], each behind an entry that leaves
/// alone every register that could hold an argument. It is for the names that a library may have
/// given to a function with another signature, which are all but `pthread_*`.
macro_rules! export {
    ($($name:ident)*) => {$(
        const _: () = {
            #[unsafe(export_name = stringify!($name))]
            #[unsafe(naked)]
            extern "C" fn entry() {
                $crate::sys::arch::detour::junction!(
                    index = $crate::abi::exports::Export::$name as usize,
                    table = $crate::abi::route::ROUTES,
                    served = $crate::abi::route::SERVED,
                    serve = $name,
                    detours = $crate::abi::route::detours
                )
            }
        };
    )*};
}
pub(super) use {export, inferred, past, route};

#[inline(always)]
pub(super) fn is_served(export: Export) -> bool {
    ROUTES[export as usize].load(Acquire) == SERVED
}

/// Where a detour leads that was taken before anything had been decided.
extern "C" fn destination(index: usize) -> usize {
    prepare();
    let own = || {
        let heddle = loader::objects().find(|object| object.is_this_library())?;
        Some(heddle.symbols().lookup(exports::all().nth(index)?.0))
    };
    match ROUTES.get(index).map(|route| route.load(Acquire)) {
        Some(SERVED) | None => own().unwrap_or_default() as usize,
        Some(function) => function,
    }
}

/// Makes the library ready for use. The last export is decided last.
#[inline]
pub fn prepare() {
    if ROUTES[COUNT - 1].load(Acquire) == UNDECIDED {
        link();
    }
}

#[cold]
#[inline(never)]
fn link() {
    let Some(chain) = Chain::find() else {
        stderr::give_up(&[b"the loader lists no libc.so.6; is the program static?"])
    };
    glibc::resolve(&chain.in_libc);
    descriptor::resolve(&chain.in_libc);
    settings::read_switches();

    let mut heirs: Heirs = [None; _];
    let is_wrapped = find_wrappers(&chain, &mut heirs);
    for (family, needed) in NEEDS {
        heirs[family as usize] = heirs[family as usize].or(heirs[needed as usize]);
    }
    let mut wanted = settings::wanted_families();
    wanted[Cancel as usize] |= wanted[Cond as usize] || wanted[Sem as usize];
    let objector = chain.objector();
    for (heir, is_wanted) in heirs.iter_mut().zip(wanted) {
        const UNWANTED: &CStr = c"glibc, as HEDDLE_SERVE asks";
        *heir = heir.or(objector).or((!is_wanted).then_some(UNWANTED));
    }
    family::leave(&heirs);

    decide(&chain, &is_wrapped, false);
    // A wrapper's `ifunc` resolver may call exports, so it runs once they all lead somewhere.
    if is_wrapped.contains(&true) {
        decide(&chain, &is_wrapped, true);
    }
}

fn decide(chain: &Chain, is_wrapped: &[bool; COUNT], may_resolve: bool) {
    for (((name, rule), &is_wrapped), route) in exports::all().zip(is_wrapped).zip(&ROUTES) {
        let is_served = match rule {
            Rule::With(family) => family.is_served(),
            Rule::Point => Cancel.is_served() && !is_wrapped,
            Rule::Never => false,
        };
        let next = || {
            chain
                .next(name, may_resolve)
                .unwrap_or_else(|| glibc::missing(name.text))
        };
        route.store(if is_served { SERVED } else { next() as usize }, Release);
    }
}

/// Says which exports another library defines further down, and leaves their families to it.
fn find_wrappers(chain: &Chain, heirs: &mut Heirs) -> [bool; COUNT] {
    let mut wrapped = [false; COUNT];
    for library in chain.between() {
        let symbols = library.symbols();
        // A second copy of heddle is no reason to step aside.
        if chain::is_heddle(&symbols) {
            continue;
        }
        for ((name, rule), is_wrapped) in exports::all().zip(&mut wrapped) {
            if chain.stand_in(&symbols, name).is_some() {
                *is_wrapped = true;
                if let Rule::With(family) = rule {
                    heirs[family as usize].get_or_insert(library.name());
                }
            }
        }
    }
    wrapped
}
