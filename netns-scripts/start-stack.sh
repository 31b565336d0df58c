#!/usr/bin/env bash
# Usage: start-stack.sh [STACK-OPTION...]
#
# Starts our stack behind the server, at 192.0.2.2, in place of any that runs.
# shellcheck source=netns-scripts/lib.sh
source "$(dirname "$0")/lib.sh"

need_lab
need_binary
stop stack
start stack server 'serving at' "$binary" serve --tun tun0 --addr 192.0.2.2 --host-addr 192.0.2.1/24 "$@"
echo "the stack serves at 192.0.2.2, and logs to $state/stack.log" >&2
