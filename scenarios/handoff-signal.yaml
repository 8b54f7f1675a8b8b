version: 1
description: Hysteresis trades ping-pong handoffs for outage, by how much the signal is shadowed
duration: 60s
area: {width: 200, height: 200}
radio:
  propagation: {model: log-distance, shadowing: 4, decorrelation: 10}
  delay: 2ms
nodes:
  super: {count: 25, placement: grid}
  phones:
    role: leaf
    count: 40
    mobility: {model: waypoint, speed: [1, 4], pause: 0s}
scheme: {name: georoy, hello: 250ms}
workload: {keys: 200, rate: 20}
sweep:
  radio.propagation.shadowing: [0, 4, 8]
  scheme.hysteresis_db: [0, 3, 6, 12, 20]
  seed: 1..10
figures:
  - {name: ping-pong, x: scheme.hysteresis_db, y: handoffs_ping_pong}
  - {name: outage, x: scheme.hysteresis_db, y: detached_share}
  - {name: trade-off, x: handoffs_ping_pong, y: detached_share, title: Outage against ping-pong as the hysteresis goes from 0 to 20 dB}
