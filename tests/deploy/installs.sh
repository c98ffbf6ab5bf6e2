#!/bin/bash
# Installs the product outside the checkout in each supported way, and runs the ENIM line from each.
# Usage: tests/deploy/installs.sh PYTHON...      after `make dist`; the git URL sees only what is committed.
set -euo pipefail

checkout=$(realpath "$(dirname "$0")/../..")
wheel=$(echo "$checkout"/dist/fms_supervisor-*.whl)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"

# Usage: [cache=DIR] try LABEL FMS [RUNNER...]
try() {
    local label=$1 fms=$2 home
    home=$(mktemp -d -p "$work")
    chmod 777 "$home"
    local run=("${@:3}" env -i -C "$home" HOME="$home" ${cache:+"CACHE_DIRECTORY=$cache"}
        FMS_OPCUA_ENDPOINT=off FMS_HTTP_ADDRESS=off "$fms")
    "${run[@]}" init line.toml >/dev/null
    "${run[@]}" plan line.toml --solver milp --gantt plan.svg | grep "makespan 21, proven optimal" >/dev/null
    "${run[@]}" run line.toml --simulate --once --speed 4 >"$home/out" 2>"$home/log" || true
    if grep -qiE "makespan 21\b" "$home/out"; then
        echo "ok      $label"
    else
        echo "FAILED  $label" && cat "$home/out" "$home/log" && exit 1
    fi
}

for python in "$@"; do
    version=$("$python" --version)
    here=$(mktemp -d -p "$work")
    chmod 755 "$here"

    "$python" -m venv "$here/wheel"
    "$here/wheel/bin/pip" install --quiet "$wheel"
    nobody=(setpriv --reuid 65534 --regid 65534 --clear-groups)
    if [[ $EUID == 0 ]] && "${nobody[@]}" env "$here/wheel/bin/python" -c "" 2>/dev/null; then
        try "$version, wheel, as a user who cannot write to the package" "$here/wheel/bin/fms" "${nobody[@]}"
    else
        try "$version, wheel" "$here/wheel/bin/fms"
    fi

    "$python" -m venv "$here/git"
    "$here/git/bin/pip" install --quiet "git+file://$checkout"
    try "$version, git URL" "$here/git/bin/fms"

    "$here/git/bin/pip" wheel --quiet --no-deps -w "$here/wheels" -r "$checkout/requirements.txt" "$wheel"
    "$checkout/deploy/install.sh" --root "$here/root" --python "$python" --wheels "$here/wheels" >/dev/null
    cache=$here/root/var/cache/fms-supervisor try "$version, install.sh, offline" "$here/root/usr/local/bin/fms"
    rm -rf "$here"
done
