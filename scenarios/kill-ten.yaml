version: 1
description: Ten of 100 nodes die at once, RIGS's root among them; then the network splits and heals
duration: 90s
area: {width: 1000, height: 1000}
radio: {range: 250, delay: 1ms, loss: 2%}
nodes:
  # The first node has the lowest address, which makes it the root.
  doomed: {count: 10, placement: uniform}
  red: {count: 45, placement: connected}
  blue: {count: 45, placement: connected}
# With 3 replicas, chance alone would take a key's holders and its publisher about once in a sweep.
scheme: {name: rigs, replicas: 5}
workload: {keys: 300, rate: 50}
events:
  - {at: 5s, kill: doomed}
  - {at: 35s, cut: {between: red}}
  - {at: 55s, heal: all}
expect:
  recovery_s: "<= 15"
sweep:
  scheme.name: [rigs, beeline, optimal, chord, pns, viceroy, georoy, geodht, twophase]
  seed: 1..5
figures:
  - {name: recovery, title: Time until 99% of lookups succeed again, x: scheme.name, y: recovery_s, y_label: seconds}
  - {name: keys, title: Copies moved, x: scheme.name, y: keys_moved}
