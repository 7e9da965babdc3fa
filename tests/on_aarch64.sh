#!/usr/bin/env bash
# Runs the library and `ircur run` on aarch64 under qemu-user, and compares the masks with this machine's.
# Needs Debian 12, and: apt-get install qemu-user-static
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/build/aarch64
root=$work/root
qemu=$(command -v qemu-aarch64-static) || { echo "needs qemu: apt-get install qemu-user-static" >&2; exit 1; }

if [ ! -e "$work/ready" ]; then
    # Debian's Python is unpacked into a folder, so this machine's own packages stay as they are.
    mkdir -p "$work"/apt/{lists,archives}/partial "$root"
    : >"$work/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o "APT::Sandbox::User=$(id -un)" -o "Dir::State::Lists=$work/apt/lists"
        -o "Dir::State::Status=$work/apt/status" -o "Dir::Cache=$work/apt" -o "Dir::Cache::Archives=$work/apt/archives")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends python3.11 libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    touch "$work/ready"
fi
rm -rf "$work/sources" "$work/site"
mkdir "$work/sources"
cp -r pyproject.toml README.md LICENSE core stream adapters app "$work/sources"
.venv/bin/pip wheel --quiet --no-deps --wheel-dir "$work/sources" "$work/sources"
.venv/bin/pip install --quiet --target "$work/site" --only-binary :all: --python-version 3.11 \
    --platform=manylinux{2014,_2_17,_2_24,_2_26,_2_27,_2_28,_2_31,_2_34}_aarch64 "$work"/sources/*.whl

PYTHONPATH=tests .venv/bin/python tests/support/other_cpu.py \
    env "PYTHONPATH=$work/site" "NUMBA_CACHE_DIR=$work/kernels" NUMBA_CPU_NAME=cortex-a72 NUMBA_CPU_FEATURES=+neon \
    "$qemu" -cpu cortex-a72 -L "$root" "$root/usr/bin/python3.11"
