#!/bin/bash
# Installs or upgrades fms-supervisor as a systemd service. docs/install.md has the details.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: deploy/install.sh [--wheels DIR] [--python PATH] [--root DIR]

Installs or upgrades fms-supervisor. Configuration and state are kept, and no line is restarted.

  --wheels DIR    Install from this folder, with no network. `make wheels` makes one.
  --python PATH   Python 3.11 to 3.13 for the virtual environment. Default: the system's python3.
  --root DIR      Install under DIR instead of /, to try it out. Needs no root.
END
}

refuse() {
    echo "install.sh: $1" >&2
    exit 2
}

read_arguments() {
    root="" wheels="" python=""
    while (($#)); do
        case $1 in
        -h | --help) usage && exit ;;
        --root=* | --wheels=* | --python=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
        --root | --wheels | --python) [[ -n ${2:-} ]] || refuse "$1 needs a value; see --help" ;;
        *) refuse "unknown argument $1; see --help" ;;
        esac
        case $1 in
        --root) root=$(realpath -m -- "$2") && root=${root%/} ;;
        --wheels) wheels=$(realpath -m -- "$2") ;;
        --python) python=$2 ;;
        esac
        shift 2
    done
}

suitable() {
    "$1" -I -c 'import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null
}

check_before_changing_anything() {
    [[ -n $root || $EUID == 0 ]] || refuse "installing on this system needs root; use sudo, or try it with --root DIR"
    [[ -z $wheels ]] || compgen -G "$wheels/fms_supervisor-*.whl" >/dev/null ||
        refuse "$wheels holds no fms_supervisor wheel; make the folder with \`make wheels\`"
    if [[ -z $python ]]; then
        for python in /usr/bin/python3 python3.13 python3.12 python3.11 python3; do
            suitable "$python" && break
        done
    fi
    suitable "$python" ||
        refuse "$python is not Python 3.11 to 3.13 with venv; install python3-venv, or name another with --python"
    python=$(realpath "$("$python" -I -c 'import sys; print(sys.executable)')")
    [[ -n $root || ! $python =~ ^/(root|home)/ ]] ||
        refuse "$python is in a home directory, which the service cannot see; name another with --python"
}

make_user_and_folders() {
    install -D -m 644 "$source/systemd/sysusers.conf" "$root/etc/sysusers.d/fms-supervisor.conf"
    local owner=() group=()
    if [[ -z $root ]]; then
        systemd-sysusers /etc/sysusers.d/fms-supervisor.conf
        owner=(-o fms) group=(-g fms)
    fi
    # Set-group-id, so that the service can read a file that root puts there, whatever root's own group.
    [[ -d $config ]] || install -d -m 2750 "${group[@]}" "$config"
    [[ -d $cache ]] || install -d -m 750 "${owner[@]}" "${group[@]}" "$cache"
    mkdir -p "$root/var/lib/fms-supervisor"
    # For PLC passwords. systemd 252 looks there, but does not make it.
    [[ -d $root/etc/credstore ]] || install -d -m 700 "$root/etc/credstore"
}

# Each installation gets a new environment, so a running daemon keeps its own, and a failure changes nothing.
build_release() {
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%dT%H%M%S).XXXX")
    trap 'rm -rf "$release"; echo "install.sh: failed; what was installed before is unchanged" >&2' EXIT
    chmod 755 "$release"
    "$python" -I -m venv "$release"
    local pip=("$release/bin/python" -I -m pip --disable-pip-version-check install --quiet)
    if [[ -n $wheels ]]; then
        "${pip[@]}" --no-index --find-links "$wheels" fms-supervisor
    else
        # pip builds in the folder that it is given, where an older build's files would get in.
        mkdir "$release/source"
        cp -RL "$source"/{pyproject.toml,README.md,supervisor} "$release/source"
        "${pip[@]}" --no-deps -r "$source/requirements.txt" "$release/source"
        rm -rf "$release/source"
    fi
}

warm_cache() {
    local as_service=()
    [[ -n $root ]] || as_service=(setpriv --reuid fms --regid fms --clear-groups)
    "${as_service[@]}" env -i CACHE_DIRECTORY="$cache" nice "$release/bin/python" -I -m supervisor.planning.warm
}

point() {
    ln -sfnr "$2" "$1.new"
    mv -T "$1.new" "$1"
}

switch_to_release() {
    install -D -m 644 -t "$root/etc/systemd/system" "$source"/systemd/*.service
    [[ ! -e $home/current ]] || point "$home/previous" "$(realpath "$home/current")"
    point "$home/current" "$release"
    trap - EXIT
    mkdir -p "$root/usr/local/bin"
    ln -sfn "$home/current/bin/fms" "$root/usr/local/bin/fms"
    [[ -n $root || ! -d /run/systemd/system ]] || systemctl daemon-reload
}

remove_old_releases() {
    local old
    for old in "$home"/releases/*; do
        [[ $old -ef $home/current || $old -ef $home/previous ]] && continue
        grep -qsFf <(echo "$old/bin/") /proc/[0-9]*/cmdline || rm -rf "$old"
    done
}

read_arguments "$@"
source=$(realpath "$(dirname "$(realpath "$0")")/..")
home=$root/opt/fms-supervisor
config=$root/etc/fms-supervisor
cache=$root/var/cache/fms-supervisor
check_before_changing_anything
cd /

mkdir -p "$home/releases"
exec 9<"$home"
flock --nonblock 9 || refuse "another installation is under way in $home; wait for it to end"
make_user_and_folders
echo "Building the environment with $python" >&2
build_release
warm_cache
version=$("$release/bin/python" -I "$release/bin/fms" --version)
switch_to_release
remove_old_releases

cat <<END
Installed $version in $home/current.

A new line:    fms init $config/LINE.toml
               systemctl enable --now fms-supervisor@LINE
An operator:   usermod -aG fms USER
An upgrade:    systemctl restart 'fms-supervisor@*'    (until then each line runs the version that it has)
END
