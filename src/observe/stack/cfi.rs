//! Reads from `.eh_frame` how to step out of one frame.
//!
//! Only the stack pointer, the frame pointer and the return address are followed. Anything more
//! exotic ends the stack there. libgcc would do it all, but takes locks and a microsecond.

use crate::sys::arch::observing::{FRAME_POINTER, RETURN_ADDRESS, STACK_POINTER};

/// How to get from a frame to its caller's.
#[derive(Clone, Copy)]
pub enum Rule {
    Step {
        /// The caller's stack pointer is `size` above the frame pointer, not the stack pointer.
        from_frame_pointer: bool,
        size: u32,
        /// How far below the caller's stack pointer the return address was saved.
        saved_return: u32,
        /// The same for its frame pointer, or 0.
        saved_frame_pointer: u32,
    },
    /// The frame is the kernel's, under a signal handler.
    Signal,
    End,
}

/// Nested `DW_CFA_remember_state`. Compilers use one level.
const REMEMBERED: usize = 4;

/// The rule at the instruction `address`.
///
/// # Safety
/// `header` must be the `.eh_frame_hdr` of a loaded module.
pub unsafe fn rule_at(header: usize, address: usize) -> Rule {
    find_entry(header, address)
        .and_then(|entry| interpret(entry, address))
        .unwrap_or(Rule::End)
}

/// A position in a loaded module's unwind tables, which are trusted as every unwinder trusts them.
#[derive(Clone, Copy)]
struct Cursor(usize);

impl Cursor {
    fn take<T>(&mut self) -> T {
        let at = self.0 as *const T;
        self.0 += size_of::<T>();
        // SAFETY: cursors derive from the header that `rule_at` was given, and `T` is plain data.
        unsafe { at.read_unaligned() }
    }

    /// A LEB128 number, and how many bits it had.
    fn bits(&mut self) -> (u64, u32) {
        let (mut value, mut shift) = (0, 0);
        loop {
            let byte = self.take::<u8>();
            value |= u64::from(byte & 0x7f).wrapping_shl(shift);
            shift += 7;
            if byte < 0x80 {
                return (value, shift);
            }
        }
    }

    fn unsigned(&mut self) -> u64 {
        self.bits().0
    }

    fn signed(&mut self) -> i64 {
        let (value, bits) = self.bits();
        let unused = u64::BITS.saturating_sub(bits);
        (value as i64) << unused >> unused
    }

    fn skip_block(&mut self) {
        let length = self.unsigned();
        self.0 += length as usize;
    }

    /// A number in the form that the low half of a `DW_EH_PE` encoding names.
    fn encoded(&mut self, encoding: u8) -> Option<usize> {
        match encoding & 0x0f {
            0x0 | 0x4 | 0xc => Some(self.take()),
            0x3 => Some(self.take::<u32>() as usize),
            0xb => Some(self.take::<i32>() as usize),
            _ => None,
        }
    }
}

/// The last description that starts at or before `address`, and where its code starts.
fn find_entry(header: usize, address: usize) -> Option<(Cursor, usize)> {
    const UNSIGNED_32: u8 = 0x03;
    const SIGNED_32_FROM_HEADER: u8 = 0x3b;
    let mut cursor = Cursor(header);
    let [1, pointer_encoding, UNSIGNED_32, SIGNED_32_FROM_HEADER] = cursor.take::<[u8; 4]>() else {
        return None;
    };
    cursor.encoded(pointer_encoding)?;
    let count = cursor.take::<u32>() as usize;
    let row = |index: usize| {
        let offsets = Cursor(cursor.0 + index * size_of::<[i32; 2]>()).take::<[i32; 2]>();
        offsets.map(|offset| header.wrapping_add(offset as usize))
    };
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        if row(middle)[0] <= address {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    let [start, entry] = row(low.checked_sub(1)?);
    Some((Cursor(entry), start))
}

/// What a group of descriptions has in common.
struct Common {
    code_unit: u64,
    data_unit: i64,
    address_encoding: u8,
    is_signal: bool,
    instructions: (Cursor, usize),
}

/// Reads a record's length, and returns where it ends.
fn record_end(cursor: &mut Cursor) -> Option<usize> {
    let length = cursor.take::<u32>();
    (length != u32::MAX).then_some(cursor.0 + length as usize)
}

fn read_common(mut cursor: Cursor) -> Option<Common> {
    let end = record_end(&mut cursor)?;
    let _id_and_version = cursor.take::<[u8; 5]>();
    let mut letters = cursor;
    while cursor.take::<u8>() != 0 {}
    (letters.take::<u8>() == b'z').then_some(())?;
    let (code_unit, data_unit) = (cursor.unsigned(), cursor.signed());
    (cursor.unsigned() == RETURN_ADDRESS).then_some(())?;
    let mut instructions = cursor;
    instructions.skip_block();
    let mut common = Common {
        code_unit,
        data_unit,
        address_encoding: 0,
        is_signal: false,
        instructions: (instructions, end),
    };
    let _data_length = cursor.unsigned();
    loop {
        match letters.take::<u8>() {
            0 => return Some(common),
            b'R' => common.address_encoding = cursor.take(),
            b'S' => common.is_signal = true,
            // aarch64: the key that signs return addresses, and a frame that has memory tags.
            b'B' | b'G' => {}
            b'L' => _ = cursor.take::<u8>(),
            b'P' => {
                let encoding = cursor.take();
                cursor.encoded(encoding)?;
            }
            _ => return None,
        }
    }
}

fn interpret((mut cursor, start): (Cursor, usize), address: usize) -> Option<Rule> {
    let end = record_end(&mut cursor)?;
    let here = cursor.0;
    let common = read_common(Cursor(here - cursor.take::<u32>() as usize))?;
    let _start = cursor.encoded(common.address_encoding)?;
    let offset = address - start;
    if offset >= cursor.encoded(common.address_encoding)? {
        return None;
    }
    if common.is_signal {
        return Some(Rule::Signal);
    }
    cursor.skip_block();
    let initial = run(&common, common.instructions, State::default(), offset)?;
    let state = run(&common, (cursor, end), initial, offset)?;
    matches!(state.base, FRAME_POINTER | STACK_POINTER).then_some(())?;
    let depth = |place: Option<i64>| place?.wrapping_neg().try_into().ok();
    Some(Rule::Step {
        from_frame_pointer: state.base == FRAME_POINTER,
        size: state.size.try_into().ok()?,
        saved_return: depth(state.return_address)?,
        saved_frame_pointer: depth(state.frame_pointer)?,
    })
}

#[derive(Clone, Copy)]
struct State {
    /// The register from which the caller's stack pointer lies `size` away.
    base: u64,
    size: i64,
    /// Where each was saved, 0 if it is unchanged, or `None` if it cannot be followed.
    frame_pointer: Option<i64>,
    return_address: Option<i64>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            base: STACK_POINTER,
            size: 0,
            frame_pointer: Some(0),
            return_address: None,
        }
    }
}

/// Runs call frame instructions as far as `offset` bytes into the function.
fn run(
    common: &Common,
    (mut code, end): (Cursor, usize),
    initial: State,
    offset: usize,
) -> Option<State> {
    const UNKNOWN: u64 = u64::MAX;
    let mut state = initial;
    let (mut remembered, mut depth) = ([initial; REMEMBERED], 0usize);
    let mut location = 0u64;
    let scaled = |number: i64| number.wrapping_mul(common.data_unit);
    let save = |state: &mut State, register: u64, place: Option<i64>| match register {
        FRAME_POINTER => state.frame_pointer = place,
        RETURN_ADDRESS => state.return_address = place,
        _ => {}
    };
    let restore = |state: &mut State, register: u64| match register {
        FRAME_POINTER => state.frame_pointer = initial.frame_pointer,
        RETURN_ADDRESS => state.return_address = initial.return_address,
        _ => {}
    };
    while code.0 < end && location.wrapping_mul(common.code_unit) <= offset as u64 {
        let opcode = code.take::<u8>();
        let operand = u64::from(opcode & 0x3f);
        match opcode {
            op::ADVANCE_LOC..op::OFFSET => location += operand,
            op::OFFSET..op::RESTORE => {
                save(&mut state, operand, Some(scaled(code.unsigned() as i64)))
            }
            op::RESTORE.. => restore(&mut state, operand),
            // A signature is removed whether or not there is one.
            op::NOP | op::NEGATE_RA_STATE | op::NEGATE_RA_STATE_WITH_PC => {}
            op::ADVANCE_LOC1 => location += u64::from(code.take::<u8>()),
            op::ADVANCE_LOC2 => location += u64::from(code.take::<u16>()),
            op::ADVANCE_LOC4 => location += u64::from(code.take::<u32>()),
            op::OFFSET_EXTENDED => save(
                &mut state,
                code.unsigned(),
                Some(scaled(code.unsigned() as i64)),
            ),
            op::OFFSET_EXTENDED_SF => {
                save(&mut state, code.unsigned(), Some(scaled(code.signed())))
            }
            op::RESTORE_EXTENDED => restore(&mut state, code.unsigned()),
            op::UNDEFINED => save(&mut state, code.unsigned(), None),
            op::SAME_VALUE => save(&mut state, code.unsigned(), Some(0)),
            op::REGISTER => {
                save(&mut state, code.unsigned(), None);
                code.unsigned();
            }
            op::EXPRESSION | op::VAL_EXPRESSION => {
                save(&mut state, code.unsigned(), None);
                code.skip_block();
            }
            op::REMEMBER_STATE => {
                *remembered.get_mut(depth)? = state;
                depth += 1;
            }
            op::RESTORE_STATE => {
                depth = depth.checked_sub(1)?;
                state = *remembered.get(depth)?;
            }
            op::DEF_CFA => (state.base, state.size) = (code.unsigned(), code.unsigned() as i64),
            op::DEF_CFA_SF => (state.base, state.size) = (code.unsigned(), scaled(code.signed())),
            op::DEF_CFA_REGISTER => state.base = code.unsigned(),
            op::DEF_CFA_OFFSET => state.size = code.unsigned() as i64,
            op::DEF_CFA_OFFSET_SF => state.size = scaled(code.signed()),
            op::DEF_CFA_EXPRESSION => {
                state.base = UNKNOWN;
                code.skip_block();
            }
            op::GNU_ARGS_SIZE => _ = code.unsigned(),
            _ => return None,
        }
    }
    Some(state)
}

/// DWARF's `DW_CFA_*`. The last three carry an operand in their low six bits.
mod op {
    pub const NOP: u8 = 0x00;
    pub const ADVANCE_LOC1: u8 = 0x02;
    pub const ADVANCE_LOC2: u8 = 0x03;
    pub const ADVANCE_LOC4: u8 = 0x04;
    pub const OFFSET_EXTENDED: u8 = 0x05;
    pub const RESTORE_EXTENDED: u8 = 0x06;
    pub const UNDEFINED: u8 = 0x07;
    pub const SAME_VALUE: u8 = 0x08;
    pub const REGISTER: u8 = 0x09;
    pub const REMEMBER_STATE: u8 = 0x0a;
    pub const RESTORE_STATE: u8 = 0x0b;
    pub const DEF_CFA: u8 = 0x0c;
    pub const DEF_CFA_REGISTER: u8 = 0x0d;
    pub const DEF_CFA_OFFSET: u8 = 0x0e;
    pub const DEF_CFA_EXPRESSION: u8 = 0x0f;
    pub const EXPRESSION: u8 = 0x10;
    pub const OFFSET_EXTENDED_SF: u8 = 0x11;
    pub const DEF_CFA_SF: u8 = 0x12;
    pub const DEF_CFA_OFFSET_SF: u8 = 0x13;
    pub const VAL_EXPRESSION: u8 = 0x16;
    pub const NEGATE_RA_STATE_WITH_PC: u8 = 0x2c;
    pub const NEGATE_RA_STATE: u8 = 0x2d;
    pub const GNU_ARGS_SIZE: u8 = 0x2e;
    pub const ADVANCE_LOC: u8 = 0x40;
    pub const OFFSET: u8 = 0x80;
    pub const RESTORE: u8 = 0xc0;
}
