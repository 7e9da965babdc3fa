#!/usr/bin/env bash
# on_a_wheel.sh install|test FOLDER [PYTHON [lowest]]: the tests of sources and installs, on a plain install.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/$2
unset PYTHONDONTWRITEBYTECODE

if [ "$1" = test ]; then
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    "$work/venv/bin/pytest" --quiet --basetemp "$scratch" -p no:cacheprovider \
        tests/adapters/{sources,sinks,messaging,clips} tests/deploy/test_packages.py tests/app/cli/test_commands.py \
        tests/app/daemon/test_clips.py::test_an_h265_camera_gives_masks_and_a_clip_that_decodes_as_its_stream_does
    exit
fi

rm -rf "$work"
mkdir -p "$work/sources"
"$3" -m venv "$work/venv"
cp -r pyproject.toml README.md LICENSE core stream adapters app "$work/sources"
"$work/venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" "$work/sources"
pins=$([ "${4:-}" != lowest ] || sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([0-9.]*\)\(,[^;"]*\)\?\(.*\)",/\1==\2\4/p' pyproject.toml)
echo "$pins" >"$work/pins.txt"
"$work/venv/bin/pip" install --quiet --no-compile --constraint "$work/pins.txt" "$(echo "$work"/*.whl)[test]"
"$work/venv/bin/ircur" run demo: --ptz --max-frames 1  # compiles
