//! Unwinds the stack of a sleeping thread.
//!
//! The kernel gives only its stack pointer and address. Where a frame's rule needs a register that
//! no callee has saved, the stack is searched for the frame record: a frame pointer, and above it
//! an address that follows a call.

use gimli::Register;

use super::image::Image;
use crate::arch::{self, FRAME_POINTER, STACK_POINTER};
use crate::processes::Halt;
use crate::recording::Return;
use crate::symbols::{Rule, Symbols, Value};

pub const MOST_FRAMES: usize = 128;
const PROLOGUE_BYTES: usize = 64;
/// Enough for the largest `alloca` in common use.
const SEARCHED_BYTES: u64 = 128 << 10;
const SLOT: i64 = size_of::<u64>() as i64;

/// A stack or frame pointer is `None` while it is unknown.
#[derive(Clone, Copy)]
struct Registers {
    address: u64,
    stack: Option<u64>,
    frame: Option<u64>,
}

/// The thread's own address, and then its return addresses.
pub fn unwind(image: &Image, halt: Halt, symbols: &mut Symbols) -> Vec<Return> {
    let mut returns = Vec::new();
    let mut next = Some(Registers {
        // Like a return address, it must lie just past the instruction that it stands for.
        address: halt.address.wrapping_add(halt.call.is_none().into()),
        stack: Some(halt.stack_pointer),
        frame: None,
    });
    while let Some(now) = next.filter(|it| image.is_code(it.address) && returns.len() < MOST_FRAMES)
    {
        let Some((rule, function)) = function_at(image, now.address - 1, symbols) else {
            returns.push(return_to(image, now.address, symbols));
            break;
        };
        returns.push(match rule.is_signal {
            true => Return::FromSignal,
            false => return_to(image, now.address, symbols),
        });
        next = match rule.return_address {
            Value::Unchanged if returns.len() == 1 => now.past_leaf(image).inspect(|outer| {
                let caller = caller_of_leaf(image, function, outer.address, symbols);
                returns.extend(caller.map(|it| return_to(image, it, symbols)));
            }),
            _ => (now.completed(image, rule, function)).and_then(|it| it.caller(image, rule)),
        };
    }
    returns
}

fn return_to(image: &Image, address: u64, symbols: &mut Symbols) -> Return {
    // The call may be the module's last instruction.
    let mut place = image.place(address - 1, symbols);
    place.address += 1;
    Return::To(place)
}

/// The rule at `address`, and where its function starts in memory.
fn function_at(image: &Image, address: u64, symbols: &mut Symbols) -> Option<(Rule, u64)> {
    let place = image.place(address, symbols);
    let rule = symbols.rule(&place)?;
    Some((
        rule,
        address.checked_sub(place.address.checked_sub(rule.function)?)?,
    ))
}

/// A return address into the function that called `leaf`, and that returns to `outer`: after its one
/// call of `leaf`, or else after its first instruction.
fn caller_of_leaf(image: &Image, leaf: u64, outer: u64, symbols: &mut Symbols) -> Option<u64> {
    const INSTRUCTION: usize = 4;
    let target = |address| arch::call_target(address, |at| image.pointer(at, 0));
    let (rule, start) = function_at(image, target(outer)?, symbols)?;
    let addresses = (start..=start + rule.length.min(SEARCHED_BYTES)).step_by(INSTRUCTION);
    let mut calls = addresses.skip(1).filter(|&it| target(it) == Some(leaf));
    let only = calls.next().filter(|_| calls.next().is_none());
    Some(only.unwrap_or(start + INSTRUCTION as u64))
}

impl Registers {
    /// Finds the register that the frame's address is reckoned from, if it is unknown.
    fn completed(mut self, image: &Image, rule: Rule, function: u64) -> Option<Self> {
        match (rule.frame, self.stack, self.frame) {
            (Value::Sum(FRAME_POINTER, _), Some(stack), None) => {
                // Skips the variables, among which earlier calls have left their records.
                let locals = arch::locals(&image.bytes::<PROLOGUE_BYTES>(function)?);
                self.frame = records(image, stack.checked_add(locals)?).next();
            }
            (Value::Sum(STACK_POINTER, size), None, Some(record)) => {
                let Value::StoredInFrame(offset) = rule.frame_pointer else {
                    return None;
                };
                self.stack = record.checked_sub_signed(size.checked_add(offset)?);
            }
            _ => {}
        }
        Some(self)
    }

    fn caller(self, image: &Image, rule: Rule) -> Option<Self> {
        let frame = self.evaluate(image, rule.frame, None)?;
        let saved = |value| self.evaluate(image, value, Some(frame));
        let address = arch::without_signature(saved(rule.return_address)?);
        Some(Self {
            address: address.wrapping_add(rule.is_signal.into()),
            stack: Some(frame),
            frame: match rule.frame_pointer {
                Value::Unchanged => self.frame,
                value => saved(value),
            },
        })
    }

    /// A leaf on aarch64 keeps its return address in a register. So the stack goes on from its
    /// caller's record, with the function that called that one.
    fn past_leaf(self, image: &Image) -> Option<Self> {
        let end = image.end_of_mapping(self.stack?)?;
        let is_linked = |&at: &u64| image.pointer(at, 0).is_some_and(|it| at < it && it < end);
        let record = records(image, self.stack?).find(is_linked)?;
        Some(Self {
            address: arch::without_signature(image.pointer(record, SLOT)?),
            stack: None,
            frame: image.pointer(record, 0),
        })
    }

    fn evaluate(self, image: &Image, value: Value, frame: Option<u64>) -> Option<u64> {
        let get = |register: Register| match register {
            STACK_POINTER => self.stack,
            FRAME_POINTER => self.frame,
            _ => None,
        };
        match value {
            Value::Sum(register, offset) => get(register)?.checked_add_signed(offset),
            Value::StoredAt(register, offset) => image.pointer(get(register)?, offset),
            Value::StoredInFrame(offset) => image.pointer(frame?, offset),
            Value::Unchanged | Value::Unknown => None,
        }
    }
}

/// The places from `start` up that could be frame records.
fn records(image: &Image, start: u64) -> impl Iterator<Item = u64> {
    let end = (image.end_of_mapping(start)).map_or(start, |end| end.min(start + SEARCHED_BYTES));
    let follows_call = |address: u64| {
        image.is_code(address) && (image.bytes(address - 8)).is_some_and(arch::ends_with_call)
    };
    (start..end).step_by(SLOT as usize).filter(move |&at| {
        let saved = image.pointer(at, SLOT);
        saved.map(arch::without_signature).is_some_and(follows_call)
    })
}
