#!/usr/bin/env bash
# Usage: demo.sh [SPEC [SECONDS]]
#
# Sets up a lab of its own, downloads from our stack and then from the kernel, and tears it down.
export LAB=${LAB:-demo-$$}
# shellcheck source=netns-scripts/lib.sh
source "$(dirname "$0")/lib.sh"

trap '"$here/teardown.sh"' EXIT
trap 'exit 130' INT TERM HUP

"$here/setup.sh" "${1-delay 20ms loss 0.1% rate 50mbit limit 250}"
"$here/start-stack.sh"
echo "== curl, from our stack"
"$here/run-curl.sh" --fail --output /dev/null http://192.0.2.2/bytes/1000000
echo "== iperf3, from our stack"
"$here/run-iperf3.sh" --reverse --time "${2:-5}"
echo "== iperf3, from the kernel"
"$here/run-iperf3.sh" --kernel --reverse --time "${2:-5}"
