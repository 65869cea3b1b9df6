"""LLVM, and the cache that lets it run once per kernel and machine.

An entry is named by the program, the compiler's own source, LLVM's version and the processor, so
upgrades and a home folder shared by different machines never meet a stale one.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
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
from .lowering import ENTRY, lower
from .program import Program

# Told True when this process starts compiling, and False when it has finished.
on_compile: list[Callable[[bool], None]] = []
_loading, _emitting = threading.local(), threading.Lock()
_TINY, _SHORT, _MIDDLING = 80, 150, 700  # instructions in a step
_TRIAL = """
import sys
from llvmlite import binding
binding.initialize_native_target()
binding.Target.from_triple(binding.get_process_triple()).create_target_machine(cpu=sys.argv[1])
"""


def seconds_loading() -> float:
    """How long this thread has spent compiling and loading, which says nothing about the work to come."""
    return getattr(_loading, "seconds", 0.0)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    began = time.perf_counter()
    yield
    _loading.seconds = seconds_loading() + time.perf_counter() - began


@contextlib.contextmanager
def announced() -> Iterator[None]:
    for listener in on_compile:
        listener(True)
    try:
        yield
    finally:
        for listener in on_compile:
            listener(False)


@functools.cache
def _llvm() -> Any:
    from llvmlite import binding  # slow to import, and only processes that compute need it

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def _processor() -> tuple[str, str]:
    """PREYSCOPE_CPU names another LLVM processor to compile for, such as haswell for AVX2 only."""
    if chosen := os.environ.get("PREYSCOPE_CPU"):
        return chosen, ""
    return _llvm().get_host_cpu_name(), _llvm().get_host_cpu_features().flatten()


@functools.cache
def _check_processor() -> None:
    """In another process, since LLVM ends the one that names a processor it does not know."""
    chosen = os.environ.get("PREYSCOPE_CPU")
    trial = [sys.executable, "-P", "-c", _TRIAL, chosen or ""]
    if chosen and b"not a recognized" in subprocess.run(trial, capture_output=True).stderr:
        fix = "unset it, or give a name such as haswell or x86-64"
        raise InputError(f"PREYSCOPE_CPU={quoted(chosen)} is not a processor that LLVM knows; {fix}")


def blocks(program: Program) -> tuple[int, int]:
    """The runs in a block, and the blocks that are stepped at once.

    A short step needs several vectors to hide its latency; a long one would only spill them.
    """
    name, features = _processor()
    lanes = 8 if "+avx512f" in features or "avx512" in name else 4
    if program.cost < _SHORT and not program.has_lattice:
        return 16 if program.cost < _TINY else 2 * lanes, 1
    return lanes, 2 if program.unrolled and program.cost < _MIDDLING else 1


def _machine() -> Any:
    name, features = _processor()
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=2, reloc="pic", codemodel="small", jit=True)


@functools.cache
def _toolchain() -> bytes:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    identity = (_llvm().llvm_version_info, _llvm().get_process_triple(), _processor())
    return hashlib.sha256(sources + repr(identity).encode()).digest()


def _compile(program: Program) -> bytes:
    """The size of the scratch memory, then the object file."""
    llvm, machine = _llvm(), _machine()
    text, scratch = lower(program, *blocks(program))
    module = llvm.parse_assembly(text, llvm.create_context())
    module.verify()  # an exception now, not an abort in a later pass
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_loop_rotate_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    with _in_our_order(program.unrolled and program.has_lattice):
        return scratch.to_bytes(8) + machine.emit_object(module)


@contextlib.contextmanager
def _in_our_order(wanted: bool) -> Iterator[None]:
    """LLVM's scheduler would undo that of `unrolled.py`. The option is the whole process's, so it is put back."""
    with _emitting:
        _llvm().set_option("preyscope", f"-enable-misched={str(not wanted).lower()}")
        try:
            yield
        finally:
            _llvm().set_option("preyscope", "-enable-misched=true")


def _read(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, entry = stored[:32], stored[32:]
        if checksum == hashlib.sha256(entry).digest():
            return entry
    return None


@contextlib.contextmanager
def _alone(path: Path) -> Iterator[None]:
    """Only saves work: without the lock, two processes each compile and either's entry is whole."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield


def _cached(program: Program) -> bytes:
    path = cache_folder() / "kernels" / hashlib.sha256(_toolchain() + program.fingerprint.encode()).hexdigest()
    if entry := _read(path):
        return entry
    _check_processor()
    with announced(), _alone(path):
        if not (entry := _read(path)):
            entry = _compile(program)
            with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
                with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
                    draft.write(hashlib.sha256(entry).digest() + entry)
                os.replace(draft.name, path)
    return entry


def load(program: Program) -> tuple[int, int, object]:
    """The function's address, its doubles of scratch memory, and the object that keeps it loaded."""
    with loading():
        llvm, entry = _llvm(), _cached(program)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(entry[8:]))
        engine.finalize_object()
    return engine.get_function_address(ENTRY), int.from_bytes(entry[:8]), engine
