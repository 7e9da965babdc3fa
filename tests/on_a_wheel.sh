#!/usr/bin/env bash
# on_a_wheel.sh PYTHON [lowest]: the tests of sources and installs, as a plain install would run them.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$1" -m venv "$work/venv"
mkdir "$work/sources"
cp -r pyproject.toml README.md LICENSE core stream adapters app "$work/sources"
"$work/venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" "$work/sources"
pins=$([ "${2:-}" != lowest ] || sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([0-9.]*\)\(,[^;"]*\)\?\(.*\)",/\1==\2\4/p' pyproject.toml)
echo "$pins" >"$work/pins.txt"
"$work/venv/bin/pip" install --quiet --no-compile --constraint "$work/pins.txt" "$(echo "$work"/*.whl)[test]"
"$work/venv/bin/pytest" --quiet --numprocesses "${TEST_PROCESSES:-2}" --basetemp "$work/tests" \
    tests/adapters/{sources,sinks,messaging} tests/deploy/test_packages.py \
    tests/app/cli/test_commands.py
