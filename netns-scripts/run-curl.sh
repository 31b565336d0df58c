#!/usr/bin/env bash
# Usage: run-curl.sh [CURL-ARGUMENT...]
#
# Runs curl in the client. With no arguments, it downloads 10 MB from our stack.
# shellcheck source=netns-scripts/lib.sh
source "$(dirname "$0")/lib.sh"

need_lab
[[ -e $state/stack.pid ]] || fail "the stack is not running; run $here/start-stack.sh first"
[[ $# -gt 0 ]] || set -- --fail --output /dev/null http://192.0.2.2/bytes/10000000
exec ip netns exec "$lab-client" curl --noproxy '*' "$@"
