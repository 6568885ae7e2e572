"""Measure speed and memory. Name the parts to run; the default is all. Use an idle machine.

Each part is a module in scripts/benchmarks with a function `run` that returns its figures.
"""

import argparse
import json
import subprocess
import sys
from importlib import import_module

PARTS = (
    "jacobian",
    "scaling",
    "multistart",
    "meta_analysis",
    "surrogate",
    "groups",
    "designs",
    "maps",
    "deconvolution",
    "monitor",
    "transfer",
    "app",
    "recordings",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    for part in chosen:
        if len(chosen) > 1:  # a process for each, so that its peak memory is its own
            subprocess.run([sys.executable, __file__, part], check=True)
        else:
            print(json.dumps({part: import_module(f"benchmarks.{part}").run()}, indent=1))
