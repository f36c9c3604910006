#!/usr/bin/env bash
# Installs the last commit as users do, outside the checkout, and runs the demo: once from a wheel, once from git.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$project/constraints.txt" .
export PIP_CONSTRAINT=$scratch/constraints.txt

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

# Without its extra the portal says what to install, and with it, it finds its pages.
(git/bin/bidloader portal serve --config git-site 2>&1 || true) | grep -q '\[portal\]'
wheel/bin/python -m pip install --quiet "$(echo dist/bidloader-*.whl)[portal]"
wheel/bin/python - <<'PYTHON'
from pathlib import Path
from loader.portal.app import create_app
from loader.site.site import Site

client = create_app(Site.find(Path("wheel-site"))).test_client()
assert [client.get(url).status_code for url in ("/sign-in", "/static/portal.css", "/api/v1/openapi.json")] == [200] * 3
PYTHON
echo "The portal runs when installed with its extra."

# Likewise schedules. Compensation needs no solver.
(git/bin/bidloader nems schedule --conditions none --config git-site 2>&1 || true) | grep -q '\[clearing\]'
wheel/bin/python -m pip install --quiet "$(echo dist/bidloader-*.whl)[clearing]"
wheel/bin/bidloader demo cleared >cleared.out
day=$(sed -n 's/^==> The NEMS schedule for \([0-9-]*\).*/\1/p' cleared.out)
git/bin/bidloader nems compensation --date "$day" --config cleared \
    --dispatch cleared/inputs/dispatch.csv --meters cleared/inputs/meters.csv | grep 'K.3.1.1' >/dev/null
echo "Schedules run when installed with their extra."
