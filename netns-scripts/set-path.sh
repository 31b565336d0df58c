#!/usr/bin/env bash
# Usage: set-path.sh SPEC [RETURN-SPEC]
#
# Changes the path, even while traffic flows. SPEC is netem's, such as 'delay 20ms loss 1%'.
# It shapes both directions, unless packets travelling to the server are given their own.
# shellcheck source=netns-scripts/lib.sh
source "$(dirname "$0")/lib.sh"

[[ $# -eq 1 || $# -eq 2 ]] || fail "give a path in quotes, such as 'delay 20ms loss 1%'"
need_lab
read -rd '' -a forward <<< "$1" || true
read -rd '' -a back <<< "${2-$1}" || true

# apply PORT OPTION...: netem keeps some of its last settings. Two can be cleared by naming them;
# for the others it must be made anew, which loses the packets that it holds.
apply() {
    if grep -sqE 'ecn|dist' "$state/$1"; then inside router tc qdisc delete dev "$1" root; fi
    inside router tc qdisc replace dev "$1" root netem corrupt 0% rate 0bit "${@:2}"
    echo "${@:2}" > "$state/$1"
}

if [[ $(< "$state/emulator") == builtin ]]; then
    need_binary
    "$binary" link --check --path "${forward[*]}" --return-path "${back[*]}"
    printf '%s\n' "${forward[*]}" "${back[*]}" > "$state/path.new"
    mv "$state/path.new" "$state/path"
    # The link looks at the file every 20 ms.
    sleep 0.05
else
    # A mistake in either direction must change neither.
    unshare --net tc qdisc add dev lo root netem "${forward[@]}"
    unshare --net tc qdisc add dev lo root netem "${back[@]}"
    apply to-client "${forward[@]}"
    apply to-server "${back[@]}"
fi
