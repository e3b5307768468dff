//! Reads from `.eh_frame` how to step from a frame to its caller's.

use gimli::{BaseAddresses, CfaRule, EhFrame, EhFrameHdr, LittleEndian, Operation};
use gimli::{Register, RegisterRule, UnwindContext, UnwindExpression, UnwindSection};
use object::{Object, ObjectSection};

use crate::arch::{FRAME_POINTER, UNWIND_DIALECT};

/// How to find the caller's registers at one instruction.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The frame's address, which is the caller's stack pointer.
    pub frame: Value,
    pub frame_pointer: Value,
    pub return_address: Value,
    /// Where the function starts, in the module's file.
    pub function: u64,
    pub length: u64,
    /// The kernel made this frame, to call a signal handler.
    pub is_signal: bool,
}

#[derive(Clone, Copy)]
pub enum Value {
    /// Still in its register. So is the outermost frame's return address, as `gimli` tells it.
    Unchanged,
    Unknown,
    Sum(Register, i64),
    StoredAt(Register, i64),
    StoredInFrame(i64),
}

pub fn rule(module: &[u8], address: u64) -> Option<Rule> {
    let file = object::File::parse(module).ok()?;
    let section = file.section_by_name(".eh_frame")?;
    let mut frames = EhFrame::new(section.data().ok()?, LittleEndian);
    frames.set_vendor(UNWIND_DIALECT);
    let bases = BaseAddresses::default().set_eh_frame(section.address());
    let entry = match file.section_by_name(".eh_frame_hdr") {
        Some(index) => {
            let bases = bases.clone().set_eh_frame_hdr(index.address());
            let index = EhFrameHdr::new(index.data().ok()?, LittleEndian);
            let index = index.parse(&bases, size_of::<u64>() as u8).ok()?;
            (index.table()?).fde_for_address(&frames, &bases, address, EhFrame::cie_from_offset)
        }
        None => frames.fde_for_address(&bases, address, EhFrame::cie_from_offset),
    };
    let entry = entry.ok()?;
    let mut context = UnwindContext::new();
    let row = entry.unwind_info_for_address(&frames, &bases, &mut context, address);
    let row = row.ok()?;

    // Signal frames and realigned stacks need no expressions but these two.
    let computed = |expression: UnwindExpression<usize>| {
        let expression = expression.get(&frames).ok()?;
        let mut steps = expression.operations(entry.cie().encoding());
        let Operation::RegisterOffset {
            register, offset, ..
        } = steps.next().ok()??
        else {
            return None;
        };
        match (steps.next().ok()?, steps.next().ok()?) {
            (None, _) => Some(Value::Sum(register, offset)),
            (Some(Operation::Deref { .. }), None) => Some(Value::StoredAt(register, offset)),
            _ => None,
        }
    };
    let saved = |register| match row.registers().find(|(it, _)| *it == register) {
        None | Some((_, RegisterRule::SameValue)) => Value::Unchanged,
        Some(&(_, RegisterRule::Offset(offset))) => Value::StoredInFrame(offset),
        Some(&(_, RegisterRule::Expression(expression))) => match computed(expression) {
            Some(Value::Sum(register, offset)) => Value::StoredAt(register, offset),
            _ => Value::Unknown,
        },
        Some(_) => Value::Unknown,
    };
    Some(Rule {
        frame: match *row.cfa() {
            CfaRule::RegisterAndOffset { register, offset } => Value::Sum(register, offset),
            CfaRule::Expression(expression) => computed(expression)?,
        },
        frame_pointer: saved(FRAME_POINTER),
        return_address: saved(entry.cie().return_address_register()),
        function: entry.initial_address(),
        length: entry.len(),
        is_signal: entry.is_signal_trampoline(),
    })
}
