# Runs tools/cluster.R with a driver and three workers, each in a network namespace of its own. It
# needs root on Debian. Nothing leaves those namespaces.
set -euo pipefail

delay_ms=10
hosts=(0 1 2 3)
scratch=$(mktemp -d)

clean_up() {
  for name in "${hosts[@]}" net; do
    ip netns pids "updasc-$name" 2> /dev/null | xargs -r kill -9 2> /dev/null || true
    ip netns delete "updasc-$name" 2> /dev/null || true
  done
  rm -rf "$scratch"
}
trap clean_up EXIT

dpkg --status iproute2 vde-switch vde-wirefilter > /dev/null 2>&1 ||
  apt-get install -y -qq --no-install-recommends iproute2 vde-switch vde-wirefilter > /dev/null

net() { ip -n updasc-net "$@"; }
ip netns add updasc-net
for side in driver workers; do
  net link add "$side" type bridge
  net tuntap add "$side-tap" mode tap
  net link set "$side-tap" master "$side" up
  net link set "$side" up
done
for host in "${hosts[@]}"; do
  ip netns add "updasc-$host"
  net link add "port$host" type veth peer name eth0 netns "updasc-$host"
  net link set "port$host" master "$([ "$host" = 0 ] && echo driver || echo workers)" up
  ip -n "updasc-$host" address add "192.0.2.1$host/24" dev eth0
  ip -n "updasc-$host" link set eth0 up
  ip -n "updasc-$host" link set lo up
done

# Not every kernel has netem, so a program joins the two bridges and holds each packet back.
ip netns exec updasc-net vde_switch --daemon --hub --tap driver-tap --sock "$scratch/hub" \
  < /dev/null > "$scratch/hub.log" 2>&1
ip netns exec updasc-net setsid -f sh -c \
  "sleep infinity | wirefilter -v $scratch/hub:tap://workers-tap -d $delay_ms" \
  < /dev/null > "$scratch/wire.log" 2>&1

timeout 600 ip netns exec updasc-0 Rscript tools/cluster.R
