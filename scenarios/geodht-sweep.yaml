# control_bytes is all control overhead: hellos, surveys, position reports, catalog entries, key handover and
# the publishers' refreshes. Two-phase starts to pay where its curve falls below single-phase's.
version: 1
description: "Kim and Park: the single-phase and the two-phase DHT by speed and number of keys"
duration: 60s
area: {width: 1000, height: 1000}
radio: {range: 250}
nodes:
  mesh:
    count: 100
    mobility: {model: waypoint, speed: 5, pause: 0s}
scheme: {name: geodht}
workload: {keys: 1000, rate: 50}
sweep:
  scheme.name: [geodht, twophase]
  nodes.mesh.mobility.speed: [1, 5, 20]
  workload.keys: [100, 1000, 3000, 10000]
  seed: 1..3
figures:
  - name: success
    title: Success, with 10,000 keys
    x: nodes.mesh.mobility.speed
    y: success_rate
    where: [workload.keys=10000]
    x_label: speed (m/s)
  - name: path-length
    title: Path length, with 10,000 keys
    x: nodes.mesh.mobility.speed
    y: hops_mean
    where: [workload.keys=10000]
    x_label: speed (m/s)
  - name: keys-moved
    title: Keys moved in a minute
    x: workload.keys
    y: keys_moved
    x_label: keys
  - name: upkeep-by-keys
    title: All control bytes in a minute
    x: workload.keys
    y: control_bytes
    x_label: keys
  - name: upkeep-by-speed
    title: All control bytes in a minute
    x: nodes.mesh.mobility.speed
    y: control_bytes
    where: [workload.keys=100, workload.keys=10000]
    x_label: speed (m/s)
