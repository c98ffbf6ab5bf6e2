#!/bin/bash
# Installs the product outside the checkout in each supported way, and runs a flow line and a cell from each.
# Usage: tests/deploy/installs.sh PYTHON...      after `make dist`; the git URL sees only what is committed.
set -euo pipefail

checkout=$(realpath "$(dirname "$0")/../..")
wheel=$(echo "$checkout"/dist/fms_supervisor-*.whl)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"

# Usage: expect PATTERN ARGUMENT...      runs the `fms` that `try` has set up, and looks for the pattern.
expect() {
    if ! "${run[@]}" "${@:2}" >"$home/out" 2>"$home/log" || ! grep -qiE "$1" "$home/out"; then
        echo "FAILED  $label: fms ${*:2}" && cat "$home/out" "$home/log" && exit 1
    fi
}

# Usage: try LABEL FMS CACHE [RUNNER...]
try() {
    local label=$1 fms=$2 cache=$3 home
    home=$(mktemp -d -p "$work")
    chmod 777 "$home"
    local run=("${@:4}" env -i -C "$home" HOME="$home" CACHE_DIRECTORY="$cache"
        FMS_OPCUA_ENDPOINT=off FMS_HTTP_ADDRESS=off "$fms")

    expect "Wrote line.toml" init line.toml
    expect "makespan 21, proven optimal" plan line.toml --solver milp --gantt plan.svg
    expect "^3 parts are made.*makespan 21\b" run line.toml --simulate --once --speed 4

    expect "Wrote cell.toml" init cell.toml --example robots
    # With 2 s or less, a first plan would not wait for the compiled searches.
    expect "makespan [0-9]+" plan cell.toml --time-limit 3
    expect "^8 parts are made" run cell.toml --simulate --once --speed 20 --time-limit 2
    echo "ok      $label"
}

for python in "$@"; do
    version=$("$python" --version)
    here=$(mktemp -d -p "$work")
    chmod 755 "$here"
    # The wheel and the git URL share a cache, so that the planner is compiled once for both.
    mkdir -m 777 "$here/cache"

    "$python" -m venv "$here/wheel"
    "$here/wheel/bin/pip" install --quiet "$wheel"
    nobody=(setpriv --reuid 65534 --regid 65534 --clear-groups)
    if [[ $EUID == 0 ]] && "${nobody[@]}" env "$here/wheel/bin/python" -c "" 2>/dev/null; then
        try "$version, wheel, as a user who cannot write to the package" \
            "$here/wheel/bin/fms" "$here/cache" "${nobody[@]}"
    else
        try "$version, wheel" "$here/wheel/bin/fms" "$here/cache"
    fi

    "$python" -m venv "$here/git"
    "$here/git/bin/pip" install --quiet "git+file://$checkout"
    try "$version, git URL" "$here/git/bin/fms" "$here/cache"

    "$here/git/bin/pip" wheel --quiet --no-deps -w "$here/wheels" -r "$checkout/requirements.txt" "$wheel"
    "$checkout/deploy/install.sh" --root "$here/root" --python "$python" --wheels "$here/wheels" >/dev/null
    try "$version, install.sh, offline" "$here/root/usr/local/bin/fms" "$here/root/var/cache/fms-supervisor"
    rm -rf "$here"
done
