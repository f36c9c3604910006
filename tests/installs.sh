#!/usr/bin/env bash
# Installs the last commit as users do, outside the checkout, and runs the demo: once from a wheel, once from git.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

try() {
    "$1/bin/python" -m pip install --quiet "$2"
    "$1/bin/bidloader" demo "$1-site" >"$1.out"
    grep -q '^Status: *ACCEPTED' "$1.out"
    echo "The demo runs when installed from $1."
}

for source in wheel git; do "${PYTHON:-python3}" -m venv $source; done
git clone --quiet "$project" clone
wheel/bin/python -m pip wheel --quiet --no-deps --wheel-dir dist ./clone
rm -rf clone
try wheel dist/bidloader-*.whl
try git "git+file://$project"
