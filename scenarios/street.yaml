version: 1
description: 60 people walk among nine buildings and look keys up, over a fading 802.11a channel
duration: 30s
area: {width: 180, height: 180}
radio:
  propagation: {model: log-distance, exponent: 2.7, shadowing: 3, fading: {nakagami: 3}, coherence: 20ms}
  contention: true
  standard: 802.11a
  rate: auto
# The streets run along the multiples of 60 m, and are 16 m wide.
obstacles:
  - {polygon: [[8, 8], [52, 8], [52, 52], [8, 52]], loss: 15}
  - {polygon: [[68, 8], [112, 8], [112, 52], [68, 52]], loss: 15}
  - {polygon: [[128, 8], [172, 8], [172, 52], [128, 52]], loss: 15}
  - {polygon: [[8, 68], [52, 68], [52, 112], [8, 112]], loss: 15}
  - {polygon: [[68, 68], [112, 68], [112, 112], [68, 112]], loss: 15}
  - {polygon: [[128, 68], [172, 68], [172, 112], [128, 112]], loss: 15}
  - {polygon: [[8, 128], [52, 128], [52, 172], [8, 172]], loss: 15}
  - {polygon: [[68, 128], [112, 128], [112, 172], [68, 172]], loss: 15}
  - {polygon: [[128, 128], [172, 128], [172, 172], [128, 172]], loss: 15}
nodes:
  people:
    count: 60
    mobility: {model: manhattan, block: 60, speed: [1, 2]}
scheme: {name: geodht, replicas: 3}
workload: {keys: 100, rate: 10}
expect:
  success_rate: ">= 0.9"
