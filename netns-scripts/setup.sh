#!/usr/bin/env bash
# Usage: setup.sh [SPEC [RETURN-SPEC]]
#
# Makes the client, router and server namespaces, in place of any from an earlier run.
# The path is netem's where the kernel has it; EMULATOR=netem or builtin forces the choice.
# shellcheck source=netns-scripts/lib.sh
source "$(dirname "$0")/lib.sh"

emulator=${EMULATOR:-}
[[ $emulator =~ ^(netem|builtin|)$ ]] || fail "EMULATOR must be netem or builtin"
for program in ip tc ethtool sysctl; do
    command -v "$program" > /dev/null || fail "$program is missing; install iproute2, ethtool and procps"
done
if [[ $emulator != builtin ]] && ! unshare --net tc qdisc add dev lo root netem 2> /dev/null; then
    [[ -z $emulator ]] || fail "this kernel has no netem; leave out EMULATOR=netem"
    echo "this kernel has no netem, so 'cubic-tcp link' will shape the path" >&2
    emulator=builtin
fi

"$here/teardown.sh" > /dev/null
for place in client router server; do
    [[ ! -e /run/netns/$lab-$place ]] || fail "$lab-$place is someone else's; set LAB to another name"
done
trap '"$here/teardown.sh"' EXIT
trap 'exit 130' INT TERM HUP
mkdir -p "$state"

for place in client router server; do
    ip netns add "$lab-$place"
    ip -n "$lab-$place" link set lo up
    # Linux's defaults, but that it asks for ECN, forgets each run, and has room for long, fat paths.
    inside "$place" sysctl -qw net.ipv4.{ip_forward=1,tcp_no_metrics_save=1,tcp_ecn=1} \
        net.ipv4.tcp_{sack=1,dsack=1,timestamps=1,window_scaling=1,recovery=1,early_retrans=3} \
        net.ipv4.tcp_{frto=2,slow_start_after_idle=1,comp_sack_nr=44} \
        net.ipv4.tcp_rmem='4096 131072 134217728' net.ipv4.tcp_wmem='4096 16384 134217728'
    # IPv6's chatter would cross the path too.
    inside "$place" sysctl -qwe net.ipv6.conf.default.disable_ipv6=1
done

# With one hardware address and no ARP, a first packet waits for nothing.
veth() {
    local plain=(address 02:00:00:00:00:01 arp off)
    ip -n "$lab-router" link add "$1" "${plain[@]}" type veth \
        peer name path0 "${plain[@]}" netns "$lab-$2"
}

veth to-client client
if [[ $emulator == builtin ]]; then
    need_binary
    echo > "$state/path"
    start link router linking "$binary" link "$lab-server" "$lab-router" --tun path0 --path-file "$state/path"
    ip -n "$lab-router" link set path0 down
    ip -n "$lab-router" link set path0 name to-server
else
    veth to-server server
fi

# attach PLACE DEVICE ADDRESS [GATEWAY]
attach() {
    # netem would treat a large packet as one.
    inside "$1" ethtool -K "$2" tso off gso off gro off > /dev/null
    ip -n "$lab-$1" link set "$2" gso_max_segs 1 up
    ip -n "$lab-$1" address add "$3/24" dev "$2"
    # Choosing CUBIC after the handshake, as iperf3 -C does, would leave a default BBR's pacing on.
    [[ -z ${4:-} ]] || ip -n "$lab-$1" route add default via "$4" congctl cubic
}

attach client path0 203.0.113.2 203.0.113.1
attach router to-client 203.0.113.1
attach router to-server 198.51.100.1 198.51.100.2
attach server path0 198.51.100.2 198.51.100.1

echo "${emulator:-netem}" > "$state/emulator"
"$here/set-path.sh" "${1-delay 20ms rate 50mbit limit 250}" "${@:2}"
trap - EXIT
