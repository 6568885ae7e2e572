"""Compiling generated C++ into a library for this processor."""

import ctypes
import os
import platform
import shlex
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path

from ...support.files import digest
from ..build_cache import cached_build, compiler, run_build

_FLAGS = ["-O3", "-std=c++17", "-shared", "-fPIC", "-fno-math-errno", "-fno-trapping-math", "-w"]


@cache
def _processor() -> str:
    """Part of the key, as a cluster's nodes can share a cache but not an instruction set."""
    from archspec.cpu.detect import detected_info  # `host` would round down to a known processor

    host = detected_info()
    return f"{platform.system()} {platform.machine()} {host.name} {' '.join(sorted(host.features))}"


def _tuning() -> list[str]:
    probe = [*compiler(), "-march=native", "-x", "c++", "-E", "-"]
    accepted = subprocess.run(probe, input=b"", capture_output=True, check=False).returncode == 0
    return ["-march=native"] if accepted else []


def load_library(source: str | Callable[[], str], label: str, key: str = "") -> ctypes.CDLL:
    """The library compiled from `source`.

    Source that is slow to generate is given as a function, with a `key` that changes whenever
    the source would.
    """
    chosen = shlex.split(os.environ.get("NVC_CXXFLAGS", ""))

    def build(folder: Path) -> None:
        command = [*compiler(), *_FLAGS, *_tuning(), *chosen, "kernel.cpp", "-o", "kernel.so"]
        (folder / "kernel.cpp").write_text(source() if callable(source) else source, "utf-8")
        run_build(command, folder, label)

    tools = _processor(), os.environ.get("CXX", ""), *_FLAGS, *chosen
    name = "kernel_" + digest(key if callable(source) else source, *tools)
    return ctypes.CDLL(str(cached_build(name, label, build) / "kernel.so"))
