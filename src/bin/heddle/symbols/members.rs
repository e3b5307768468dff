//! Follows a variable's DWARF type down to the member or element at an offset.

use std::collections::HashMap;

use gimli::{AttributeValue, DebugInfoOffset, DwarfSections, EndianSlice, LittleEndian};
use gimli::{UnitOffset, UnitRef, constants as dw};
use object::{Object, ObjectSection};

type Reader<'a> = EndianSlice<'a, LittleEndian>;
type Unit<'a> = UnitRef<'a, Reader<'a>>;
type Entry<'a> = gimli::DebuggingInformationEntry<'a, 'a, Reader<'a>>;

/// More levels than this mean damaged information.
const DEEPEST: usize = 32;

pub struct Variables {
    sections: DwarfSections<Vec<u8>>,
    /// Each static variable's unit and type, by its address.
    types: HashMap<u64, (DebugInfoOffset, UnitOffset)>,
}

impl Variables {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let file = object::File::parse(bytes).ok()?;
        let sections = DwarfSections::load(|id| {
            let section = file.section_by_name(id.name());
            let data = section.map(|it| it.uncompressed_data()).transpose()?;
            Ok::<_, object::Error>(data.unwrap_or_default().into_owned())
        });
        let sections = sections.ok()?;
        let dwarf = sections.borrow(|bytes| Reader::new(bytes, LittleEndian));
        let mut types = HashMap::new();
        let mut headers = dwarf.units();
        while let Some(header) = headers.next().ok()? {
            let unit = dwarf.unit(header).ok()?;
            let unit = &unit.unit_ref(&dwarf);
            let mut entries = unit.entries();
            while let Some((_, entry)) = entries.next_dfs().ok()? {
                if entry.tag() == dw::DW_TAG_variable
                    && let Some(address) = address_of(unit, entry)
                    && let Some(type_) = declared_type(unit, entry)
                {
                    types.insert(address, (header.offset().as_debug_info_offset()?, type_));
                }
            }
        }
        Some(Self { sections, types })
    }

    /// The path from the variable at `address` to the object at `offset`, such as `[2].lock`.
    pub fn member(&self, address: u64, mut offset: u64) -> Option<String> {
        let &(unit, mut type_) = self.types.get(&address)?;
        let dwarf = self
            .sections
            .borrow(|bytes| Reader::new(bytes, LittleEndian));
        let header = dwarf.debug_info.header_from_offset(unit).ok()?;
        let unit = dwarf.unit(header).ok()?;
        let unit = &unit.unit_ref(&dwarf);
        let mut path = String::new();
        for _ in 0..DEEPEST {
            let entry = unit.entry(type_).ok()?;
            type_ = match entry.tag() {
                dw::DW_TAG_array_type => {
                    let element = reference(&entry, dw::DW_AT_type)?;
                    let mut stride = size_of_type(unit, type_, DEEPEST)?;
                    for length in dimensions(unit, type_)? {
                        stride = stride.checked_div(length)?;
                        path += &format!("[{}]", offset.checked_div(stride)?);
                        offset %= stride;
                    }
                    element
                }
                dw::DW_TAG_structure_type | dw::DW_TAG_class_type => {
                    let (member, start) = member_at(unit, type_, offset)?;
                    let member = unit.entry(member).ok()?;
                    // Reserved names are the insides of `std::mutex`, `std::array` and the like.
                    let name = name_of(unit, &member);
                    if let Some(name) = name.filter(|name| !is_reserved(name)) {
                        path += &format!(".{name}");
                    }
                    offset -= start;
                    reference(&member, dw::DW_AT_type)?
                }
                dw::DW_TAG_typedef | dw::DW_TAG_const_type | dw::DW_TAG_volatile_type => {
                    reference(&entry, dw::DW_AT_type)?
                }
                // glibc declares its objects as unions or integers.
                _ if offset == 0 => return Some(path),
                _ => return Some(format!("{path}+{offset:#x}")),
            };
        }
        None
    }
}

fn address_of(unit: &Unit, variable: &Entry) -> Option<u64> {
    let location = variable.attr_value(dw::DW_AT_location).ok()??;
    let mut operations = location.exprloc_value()?.operations(unit.encoding());
    match operations.next().ok()?? {
        gimli::Operation::Address { address } => Some(address),
        gimli::Operation::AddressIndex { index } => unit.address(index).ok(),
        _ => None,
    }
}

fn name_of<'a>(unit: &Unit<'a>, entry: &Entry<'a>) -> Option<String> {
    let name = entry.attr_value(dw::DW_AT_name).ok()??;
    Some(unit.attr_string(name).ok()?.to_string_lossy().into_owned())
}

fn is_reserved(name: &str) -> bool {
    name.starts_with("__") || name.starts_with("_M_")
}

fn reference(entry: &Entry, attribute: gimli::DwAt) -> Option<UnitOffset> {
    match entry.attr_value(attribute).ok()?? {
        AttributeValue::UnitRef(offset) => Some(offset),
        _ => None,
    }
}

fn number(entry: &Entry, attribute: gimli::DwAt) -> Option<u64> {
    entry.attr_value(attribute).ok()??.udata_value()
}

/// A definition may leave the type to an earlier declaration.
fn declared_type(unit: &Unit, variable: &Entry) -> Option<UnitOffset> {
    reference(variable, dw::DW_AT_type).or_else(|| {
        let declaration = unit.entry(reference(variable, dw::DW_AT_specification)?);
        reference(&declaration.ok()?, dw::DW_AT_type)
    })
}

fn children<T>(
    unit: &Unit,
    parent: UnitOffset,
    read: impl Fn(&Entry) -> Option<T>,
) -> Option<Vec<T>> {
    let mut tree = unit.entries_tree(Some(parent)).ok()?;
    let mut children = tree.root().ok()?.children();
    let mut found = Vec::new();
    while let Some(child) = children.next().ok()? {
        found.extend(read(child.entry()));
    }
    Some(found)
}

fn dimensions(unit: &Unit, array: UnitOffset) -> Option<Vec<u64>> {
    children(unit, array, |range| {
        number(range, dw::DW_AT_count)
            .or_else(|| number(range, dw::DW_AT_upper_bound)?.checked_add(1))
    })
}

/// The member or base class that covers `offset`, and where it starts.
fn member_at(unit: &Unit, record: UnitOffset, offset: u64) -> Option<(UnitOffset, u64)> {
    let covering = children(unit, record, |member| {
        let start = number(member, dw::DW_AT_data_member_location)?;
        let size = size_of_type(unit, reference(member, dw::DW_AT_type)?, DEEPEST)?;
        (offset.checked_sub(start)? < size).then_some((member.offset(), start))
    });
    // An empty base class comes first, and overlaps the member that follows it.
    covering?.pop()
}

fn size_of_type(unit: &Unit, type_: UnitOffset, levels: usize) -> Option<u64> {
    let entry = unit.entry(type_).ok()?;
    if let Some(size) = number(&entry, dw::DW_AT_byte_size) {
        return Some(size);
    }
    let inner = reference(&entry, dw::DW_AT_type)?;
    let inner = size_of_type(unit, inner, levels.checked_sub(1)?)?;
    (dimensions(unit, type_)?.into_iter()).try_fold(inner, u64::checked_mul)
}
