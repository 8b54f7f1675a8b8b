version: 1
description: rendezvous hashing beside Chord
duration: 3s
area: {width: 600, height: 600}
radio: {range: 250, loss: 5%}
nodes:
  mesh: {count: 12, placement: connected}
workload: {keys: 30, rate: 20, timeout: 5s}
sweep:
  scheme: [{name: rendezvous}, {name: chord}]
  scheme.replicas: [1, 3]
  seed: 1..3
figures:
  - {name: hops, x: scheme.replicas, y: hops_mean}
