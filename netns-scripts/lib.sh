#!/usr/bin/env bash
# The names and the steps that these scripts share. docs/lab.md is their manual.
#
#   client ────────────── router ────────────── server ──────────── our stack
#   203.0.113.2    203.0.113.1  198.51.100.1    198.51.100.2  tun0  192.0.2.2
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# Prints the comment that opens the script.
if [[ ${1:-} == -h || ${1:-} == --help ]]; then
    sed -n '1d; /^#/!q; s/^# \?//p' "$0"
    exit 0
fi

# Labs with different names can run side by side.
lab=${LAB:-cubic}
[[ $lab =~ ^[[:alnum:]_-]+$ ]] || fail "LAB must be made of letters, digits, - and _"
[[ $EUID -eq 0 ]] || fail "making namespaces needs root; run it with sudo"
state=/run/cubic-tcp-lab/$lab

# Runs a command in the client, the router or the server.
inside() { ip netns exec "$lab-$1" "${@:2}"; }

need_lab() { [[ -s $state/emulator ]] || fail "there is no lab; run $here/setup.sh first"; }

# Sets $binary: CUBIC_TCP, or else the newest build in this checkout, or else the installed one.
need_binary() {
    binary=${CUBIC_TCP:-}
    [[ -n $binary ]] || for build in "$here"/../target/{release,debug}/cubic-tcp; do
        [[ ! $build -nt $binary ]] || binary=$build
    done
    binary=$(command -v "${binary:-cubic-tcp}") ||
        fail "cannot find cubic-tcp; run 'cargo build --release', or set CUBIC_TCP"
}

# start NAME PLACE READY COMMAND...: starts a daemon, and waits until its output has READY.
start() {
    local log=$state/$1.log id
    : > "$log"
    setsid ip netns exec "$lab-$2" "${@:4}" < /dev/null >> "$log" 2>&1 &
    id=$!
    echo "$id" > "$state/$1.pid"
    for _ in {1..200}; do
        grep -q "$3" "$log" && return
        kill -0 "$id" 2> /dev/null || break
        sleep 0.05
    done
    cat "$log" >&2
    fail "the $1 did not start"
}

# Whether process $1 is in the lab. A number from a file may have passed to another process since.
is_in_lab() {
    [[ /proc/$1/ns/net -ef /run/netns/$lab-router || /proc/$1/ns/net -ef /run/netns/$lab-server ]]
}

# Stops the daemon called $1, if it runs.
stop() {
    local id
    id=$(cat "$state/$1.pid" 2> /dev/null) || return 0
    ! is_in_lab "$id" || kill "$id"
    for _ in {1..100}; do
        is_in_lab "$id" || break
        sleep 0.05
    done
    ! is_in_lab "$id" || kill -KILL "$id"
    rm "$state/$1.pid"
}
