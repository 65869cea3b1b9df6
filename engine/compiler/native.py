"""This module compiles a program with LLVM and loads the result, with a cache on disk so that it is compiled only once.

A program describes one step of a map, and its machine code is a kernel. A cache entry is named by a hash of the
program, this package's source, LLVM's version and the processor. So neither an upgrade nor a home folder that is shared
by different machines can meet a stale entry.

A kernel steps several runs (orbits) at once in SIMD vectors, and its scratch memory is the working space that its
caller provides. A program's `cost` is roughly the number of instructions in a step, and its `fingerprint` is a hash of
its operations. It is `unrolled` if the step has no loops, and `has_lattice` if a variable is an array of species.
`lower` writes it as LLVM IR, in a function named `ENTRY`.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError, quoted
from ..support.folders import cache_folder
from .layouts import SITES_IN_A_VECTOR
from .lowering import ENTRY, lower
from .program import Lanes, Program

# Each of these listeners is called with True when this process starts compiling, and with False when it has finished.
on_compile: list[Callable[[bool], None]] = []
_thread_state = threading.local()
_emit_lock = threading.Lock()

# A step with no arrays and fewer instructions than this gets vectors of 16 runs.
_TINY_STEP_COST = 80
# One with fewer than this gets vectors that fill two registers.
_SHORT_STEP_COST = 150
# An unrolled step with fewer instructions than this takes two blocks of runs at once.
_TWO_BLOCK_STEP_COST = 700

# A cache file holds a SHA-256 checksum and then an entry. An entry holds the sizes of the scratch memory and the common
# memory, and then an object file.
_CHECKSUM_BYTES = 32
_SIZES = struct.Struct("qq")

_PROCESSOR_CHECK_SCRIPT = """
import sys
from llvmlite import binding
binding.initialize_native_target()
binding.Target.from_triple(binding.get_process_triple()).create_target_machine(cpu=sys.argv[1])
"""


def seconds_loading() -> float:
    """Return how long this thread has spent compiling and loading, which estimates of speed must leave out."""
    return getattr(_thread_state, "seconds", 0.0)


@contextlib.contextmanager
def timed_as_loading() -> Iterator[None]:
    """Add the time that is spent within this context to `seconds_loading`."""
    began = time.perf_counter()
    yield
    _thread_state.seconds = seconds_loading() + time.perf_counter() - began


@contextlib.contextmanager
def announced_as_compiling() -> Iterator[None]:
    """Tell the `on_compile` listeners that this process is compiling for as long as this context lasts."""
    for listener in on_compile:
        listener(True)
    try:
        yield
    finally:
        for listener in on_compile:
            listener(False)


@functools.cache
def _llvm() -> Any:
    """Return llvmlite's binding, initialised. Importing it is slow, so only a process that computes does so."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def _processor() -> tuple[str, str]:
    """Return the name and the features of the processor to compile for.

    It is this machine's, unless PREYSCOPE_CPU names another that LLVM knows, such as haswell for AVX2 only.
    """
    if chosen := os.environ.get("PREYSCOPE_CPU"):
        return chosen, ""
    return _llvm().get_host_cpu_name(), _llvm().get_host_cpu_features().flatten()


@functools.cache
def _check_processor() -> None:
    """Raise an InputError if PREYSCOPE_CPU names a processor that LLVM does not know.

    The name is tried in a subprocess, since LLVM may abort a process that uses an unknown one.
    """
    chosen = os.environ.get("PREYSCOPE_CPU")
    command = [sys.executable, "-P", "-c", _PROCESSOR_CHECK_SCRIPT, chosen or ""]
    if chosen and b"not a recognized" in subprocess.run(command, capture_output=True).stderr:
        fix = "unset it, or give a name such as haswell or x86-64"
        raise InputError(f"PREYSCOPE_CPU={quoted(chosen)} is not a processor that LLVM knows; {fix}")


def block_layout(program: Program) -> tuple[int, int]:
    """Return the number of lanes in a block (one SIMD vector), and the number of blocks that are stepped at once.

    A short step needs several registers' worth of independent runs to hide the latency of its instructions. A long one
    would only spill them to memory.
    """
    name, features = _processor()
    register_width = 8 if "+avx512f" in features or "avx512" in name else 4
    if program.lanes is not Lanes.RUNS and not program.unrolled:
        return {Lanes.SITES: SITES_IN_A_VECTOR, Lanes.ONE_RUN: 1, Lanes.MANY_RUNS: 2 * register_width}[program.lanes], 1
    if (program.has_draws or program.lanes is Lanes.MANY_RUNS) and program.unrolled:
        # A sampler's branches keep the processor from overlapping two blocks, so one wide block hides the latency.
        return 16, 1
    if program.cost < _SHORT_STEP_COST and not program.has_lattice:
        return 16 if program.cost < _TINY_STEP_COST else 2 * register_width, 1
    return register_width, 2 if program.unrolled and program.cost < _TWO_BLOCK_STEP_COST else 1


def _target_machine() -> Any:
    """Return a new LLVM target machine, which generates code for the chosen processor."""
    name, features = _processor()
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=2, reloc="pic", codemodel="small", jit=True)


@functools.cache
def _toolchain_digest() -> bytes:
    """Return a hash of all that decides the machine code besides the program: this package, LLVM and the processor."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    identity = (_llvm().llvm_version_info, _llvm().get_process_triple(), _processor())
    return hashlib.sha256(sources + repr(identity).encode()).digest()


def _compile(program: Program) -> bytes:
    """Compile a program, and return its cache entry: the sizes of its memory, and then the object file."""
    llvm, machine = _llvm(), _target_machine()
    text, *sizes = lower(program, *block_layout(program))
    module = llvm.parse_assembly(text, llvm.create_context())
    module.verify()  # Invalid code raises an exception here, where a later pass would abort the process.
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_loop_rotate_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    with _instruction_order(program.unrolled and program.has_lattice):
        return _SIZES.pack(*sizes) + machine.emit_object(module)


@contextlib.contextmanager
def _instruction_order(keep: bool) -> Iterator[None]:
    """Turn LLVM's instruction scheduler off within this context if `keep`, so that the order from unrolled.py stays.

    The option belongs to the whole process, so it is set under a lock and put back afterwards.
    """
    with _emit_lock:
        _llvm().set_option("preyscope", f"-enable-misched={str(not keep).lower()}")
        try:
            yield
        finally:
            _llvm().set_option("preyscope", "-enable-misched=true")


def _read_entry(path: Path) -> bytes | None:
    """Return the entry in a cache file, or None if the file is missing, unreadable or fails its checksum."""
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, entry = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == hashlib.sha256(entry).digest():
            return entry
    return None


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold an exclusive lock on a cache file within this context, if the file system allows one.

    The lock only saves work. Without it two processes both compile, and each replaces the file atomically.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield


def _cached_entry(program: Program) -> bytes:
    """Return a program's entry from the cache, compiling and storing it first if it is not there."""
    path = cache_folder() / "kernels" / hashlib.sha256(_toolchain_digest() + program.fingerprint.encode()).hexdigest()
    if entry := _read_entry(path):
        return entry
    _check_processor()
    with announced_as_compiling(), _locked(path):
        # Another process may have compiled it while this one waited for the lock.
        if not (entry := _read_entry(path)):
            entry = _compile(program)
            with contextlib.suppress(OSError):  # A cache that cannot be written only costs time.
                with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
                    draft.write(hashlib.sha256(entry).digest() + entry)
                os.replace(draft.name, path)
    return entry


def load(program: Program) -> tuple[int, tuple[int, ...], object]:
    """Load a program's machine code into this process, compiling it if need be.

    Return the function's address, the numbers of doubles of scratch and of common memory that it needs, and the LLVM
    engine, which the caller must keep for as long as it uses the function.
    """
    with timed_as_loading():
        llvm, entry = _llvm(), _cached_entry(program)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(entry[_SIZES.size :]))
        engine.finalize_object()
    return engine.get_function_address(ENTRY), _SIZES.unpack_from(entry), engine
