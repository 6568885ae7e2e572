#!/usr/bin/env bash
# The generated solvers' tests on 64-bit ARM, emulated by QEMU. For Debian or Ubuntu on x86, with
#     apt-get install qemu-user g++-aarch64-linux-gnu
# and micromamba, which fetches a Python for ARM from conda-forge.
set -euo pipefail
cd "$(dirname "$0")/.."
arm=${1:-$(mktemp -d)}
if [ ! -d "$arm/packages" ]; then
    micromamba create --quiet --yes --prefix "$arm/python" --platform linux-aarch64 \
        --override-channels --channel conda-forge --no-pyc python=3.12
    python3 -m pip install --quiet --target "$arm/packages" --only-binary :all: --no-compile \
        --python-version 3.12 --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        antimony archspec chardet filelock hypothesis numpy pandas platformdirs pytest python-libsbml pyyaml scipy \
        sympy threadpoolctl tqdm
fi
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu CXX=aarch64-linux-gnu-g++
export PYTHONPATH=$PWD/src:$arm/packages PYTHONPYCACHEPREFIX=$arm/bytecode NVC_CACHE_DIR=$arm/cache
qemu-aarch64 "$arm/python/bin/python3.12" -m pytest -p no:cacheprovider \
    tests/solver/test_closed_forms.py tests/solver/test_generated.py
