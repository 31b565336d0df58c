#!/usr/bin/env bash
# Usage: run-iperf3.sh [--kernel] [IPERF3-OPTION...]
#
# Runs iperf3 in the client, against our stack or, with --kernel, the server's own CUBIC.
# The client sends, unless -R is given.
# shellcheck source=netns-scripts/lib.sh
source "$(dirname "$0")/lib.sh"

need_lab
if [[ ${1:-} == --kernel ]]; then
    trap 'stop iperf3' EXIT
    stop iperf3
    start iperf3 server listening iperf3 --server --forceflush
    inside client iperf3 --client 198.51.100.2 "${@:2}"
else
    [[ -e $state/stack.pid ]] || fail "the stack is not running; run $here/start-stack.sh first"
    inside client iperf3 --client 192.0.2.2 "$@"
fi
