version: 1
description: Every scheme by speed, and by the rate at which nodes fail and return
duration: 40s
area: {width: 1000, height: 1000}
radio: {range: 250, delay: 1ms, loss: 2%}
nodes:
  mesh: {count: 100, placement: connected, mobility: {model: waypoint, speed: [1, 5]}}
scheme: {name: rigs, replicas: 3}
workload: {keys: 100, rate: 10}
churn: {rate: 0, downtime: 10s}
sweep:
  scheme.name: [rigs, beeline, optimal, chord, pns, viceroy, georoy, geodht, twophase, valleywalk, lms, flood, randomwalk]
  nodes.mesh.mobility.speed,churn.rate: [[0, 0], [3, 0], [10, 0], [20, 0], [0, 0.2], [0, 1]]
  seed: 1..3
figures:
  - {name: speed-success, title: Success by speed, x: nodes.mesh.mobility.speed, y: success_rate, where: [churn.rate=0], x_label: metres a second}
  - {name: speed-upkeep, title: Control overhead by speed, x: nodes.mesh.mobility.speed, y: control_bytes, where: [churn.rate=0], x_label: metres a second, log_y: true}
  - {name: speed-keys, title: Keys moved by speed, x: nodes.mesh.mobility.speed, y: keys_moved, where: [churn.rate=0], x_label: metres a second}
  - {name: churn-success, title: Success by churn, x: churn.rate, y: success_rate, where: [nodes.mesh.mobility.speed=0], x_label: failures a second}
  - {name: churn-upkeep, title: Control overhead by churn, x: churn.rate, y: control_bytes, where: [nodes.mesh.mobility.speed=0], x_label: failures a second, log_y: true}
