version: 1
description: Every scheme on a disk, and under Rayleigh fading with the same true graph
duration: 40s
ready_timeout: 5m
area: {width: 200, height: 200}
radio: {range: 69.7, contention: true, standard: 802.11a, rate: 6Mbit}
nodes:
  mesh:
    count: 50
    placement: connected
    mobility: {model: waypoint, speed: [0.5, 1.5], pause: 0s}
scheme: {name: rigs, replicas: 3}
workload: {keys: 50, rate: 5}
sweep:
  radio.range,radio.propagation: [[69.7, null], [null, {fading: rayleigh}]]
  scheme.name: [rigs, beeline, optimal, chord, pns, viceroy, georoy, geodht, twophase, valleywalk, lms, flood, randomwalk]
  seed: 1..10
figures:
  - {name: success, x: scheme.name, y: success_rate}
  - {name: overhead, x: scheme.name, y: control_bytes, log_y: true}
