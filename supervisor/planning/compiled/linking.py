"""Puts an object file's machine code into this process's memory, ready to be called.

LLVM can do that, but it then stays in memory, and is a hundred times as large as all the kernels together.
A kernel for x86-64 needs little: its sections side by side, and some addresses filled in. Any other
object file is left to LLVM.
"""

import ctypes
import mmap
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

ENTRY = "fms_kernel"
"""The one function that a kernel's object file offers."""

# The names and numbers are those of the ELF format, and of its supplement for x86-64.
_HEADER = struct.Struct("<6s12xH20xQ12xH2x")
_SECTION = struct.Struct("<4xIQ8xQQIIQ8x")
_SYMBOL = struct.Struct("<I2xHQ8x")
_RELOCATION = struct.Struct("<QIIq")
_ADDRESS = struct.Struct("<Q")
_ELF_64_LITTLE_ENDIAN, _EM_X86_64 = b"\x7fELF\x02\x01", 62
_SHT_PROGBITS, _SHT_SYMTAB, _SHT_RELA, _SHT_X86_64_UNWIND = 1, 2, 4, 0x70000001
_SHF_WRITE, _SHF_ALLOC = 1, 2
_SHN_UNDEF, _R_X86_64_64 = 0, 1

_process = ctypes.CDLL(None, use_errno=True)
"""Python's own libraries, which have all that kernels call: `log`, `memcpy` and the like."""


class Linked(NamedTuple):
    address: int
    """Of the entry."""
    owner: object
    """The code stays in memory for as long as this does."""


class UnusualObjectError(Exception):
    """The object file needs more than `link_plainly` does."""


class _Section(NamedTuple):
    kind: int
    flags: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int

    def contents(self, code: bytes) -> bytes:
        return code[self.offset : self.offset + self.size]


def link(code: bytes) -> Linked:
    try:
        return link_plainly(code)
    except UnusualObjectError:
        return link_by_llvm(code)


def link_plainly(code: bytes) -> Linked:
    sections = _sections(code)
    image, offsets = _side_by_side(code, sections)
    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    symbols = list(_symbols(code, sections, {index: base + offset for index, offset in offsets.items()}))
    for table in sections:
        if table.kind != _SHT_RELA or table.info not in offsets:
            continue
        for place, kind, symbol, addend in _RELOCATION.iter_unpack(table.contents(code)):
            name, address = symbols[symbol]
            if kind != _R_X86_64_64 or address is None:
                raise UnusualObjectError(f"a relocation of kind {kind}, to {name!r}")
            _ADDRESS.pack_into(image, offsets[table.info] + place, address + addend)
    memory.write(image)
    if _process.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        raise OSError(ctypes.get_errno(), "the system does not let the planner run its compiled code")
    entry = dict(symbols)[ENTRY]
    assert entry is not None
    return Linked(entry, memory)


def _sections(code: bytes) -> list[_Section]:
    magic, machine, first, count = _HEADER.unpack_from(code)
    if (magic, machine) != (_ELF_64_LITTLE_ENDIAN, _EM_X86_64):
        raise UnusualObjectError("it is not for Linux on x86-64")
    return [_Section(*row) for row in _SECTION.iter_unpack(code[first : first + count * _SECTION.size])]


def _side_by_side(code: bytes, sections: list[_Section]) -> tuple[bytearray, dict[int, int]]:
    """The code and the constants, and where each section begins. No exception unwinds through a kernel."""
    image, offsets = bytearray(), {}
    for index, section in enumerate(sections):
        if not section.flags & _SHF_ALLOC or not section.size or section.kind == _SHT_X86_64_UNWIND:
            continue
        if section.kind != _SHT_PROGBITS or section.flags & _SHF_WRITE:
            raise UnusualObjectError("it has variables")
        image += bytes(-len(image) % max(1, section.alignment))
        offsets[index] = len(image)
        image += section.contents(code)
    return image, offsets


def _symbols(
    code: bytes, sections: list[_Section], addresses: dict[int, int]
) -> Iterator[tuple[str, int | None]]:
    """Each one's name, and its address if it has one."""
    (table,) = (section for section in sections if section.kind == _SHT_SYMTAB)
    names = sections[table.link].contents(code)
    for start, section, offset in _SYMBOL.iter_unpack(table.contents(code)):
        name = names[start : names.index(0, start)].decode()
        if section in addresses:
            yield name, addresses[section] + offset
        elif section == _SHN_UNDEF and name:
            yield name, ctypes.cast(getattr(_process, name, 0), ctypes.c_void_p).value
        else:
            yield name, None


def link_by_llvm(code: bytes) -> Linked:
    from llvmlite import binding

    llvm: Any = binding
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Linked(engine.get_function_address(ENTRY), engine)
