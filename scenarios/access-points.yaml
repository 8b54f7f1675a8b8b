version: 1
description: Two access points bridge a wire to the radio, and a client roams from one to the other during a call
duration: 8s
warmup: 500ms
area: {width: 240, height: 100}
radio: {propagation: log-distance, members: [ap, client], delay: 2ms}
networks:
  lan: {wire: true, members: [ap, server], delay: 5ms, rate: 100Mbit}

#            server-0
#     ┌─────────┴─────────┐ lan
#   ap-0                 ap-1        Each reaches 70 m, so they do not hear each other, which would close a loop.
#     client-0  ───────▶
#
# The client and the server take each other's subnet for on-link, and the bridges carry ARP and all else between them.
nodes:
  server: {placement: [[120, 90]], command: [sh, -ec, "ip route replace 10.77.0.0/16 dev lan; exec sleep infinity"]}
  ap:
    placement: [[65, 40], [175, 40]]
    bridge: true
    command: [sh, bridge.sh]
    files:
      bridge.sh:
        text: |
          set -e
          [ -e /sys/class/net/br0 ] || ip link add br0 type bridge
          ip link set wlan0 master br0
          ip link set lan master br0
          ip link set br0 up
          exec sleep infinity
  client:
    placement: [[60, 10]]
    mobility: {model: path, path: [{at: 8s, to: [180, 10]}]}
    command: [sh, -ec, "ip route replace 10.78.0.0/16 dev wlan0; exec sleep infinity"]
traffic:
  probes: {pairs: all, among: [client, server], interval: 100ms}
  flows:
    talk: {from: client-0, to: server-0, rate: 64kbit, size: 160}
    call: {from: server-0, to: client-0, rate: 64kbit, size: 160}
expect:
  delivery_rate: ">= 0.95"
  flow.call.delivery_rate: ">= 0.95"
