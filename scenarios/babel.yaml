version: 1
description: Debian's babeld routes pings over three hops, and heals when a relay moves away
seed: 1
duration: 36s
area: {width: 700, height: 700}
radio: {range: 250, delay: 2ms, loss: 1%}

#             relay-0 ──────── routers-2
#           /                           \
#  routers-0                             routers-3
#           \                           /
#            routers-1 ─ routers-4 ─ routers-5
#
# A link costs 256, and the relay's two cost 288. So the upper route (832) beats the lower (1,024), but costs
# more than the lower one's next hop advertises (768): Babel calls that feasible, and can switch at once.
# At equal costs it must first ask for a new sequence number, and one lost request stalls babeld for a minute.
# -M 0 turns off the smoothing of metrics, which can hold on to the first route heard until the relay has left.
nodes:
  routers:
    placement: [[50, 250], [140, 450], [440, 100], [620, 250], [335, 520], [530, 450]]
    command: [babeld, -I, "{dir}/pid", -S, "{dir}/state", -c, /dev/null, -h, "0.5", -M, "0", -w, wlan0]
  relay:
    placement: [[230, 100]]
    command: [babeld, -I, "{dir}/pid", -S, "{dir}/state", -c, /dev/null, -h, "0.5", -M, "0", -w, -C, default rxcost 288, wlan0]

# The loss shows after three missed hellos, and a lost update is repeated every 2 s: 10 s leave room for three.
# Each ping needs 12 answers of 24 or more.
events:
  - {at: 12s, exec: {node: routers-0, command: [ping, -c, "12", -i, "0.25", -w, "6", "{routers-3.ip}"]}}
  - {at: 18s, move: {node: relay-0, to: [690, 690]}}
  - {at: 28s, exec: {node: routers-0, command: [ping, -c, "12", -i, "0.25", -w, "7", "{routers-3.ip}"]}}
expect:
  node_crashes: "== 0"
