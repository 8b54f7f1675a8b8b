version: 1
description: three leaves drive along four super peers under Georoy, on links that worsen with distance
seed: 1
duration: 16s
ready_timeout: 5m
area: {width: 800, height: 200}
radio: {range: 250, delay: 10ms, edge_loss: 5%}
nodes:
  super: {placement: [[100, 100], [300, 100], [500, 100], [700, 100]]}
  phones: {role: leaf, placement: [[60, 80], [740, 120], [280, 140]]}
scheme: {name: georoy}
workload: {keys: 12, rate: 4, timeout: 10s}
events:
  - {at: 1s, move: {node: phones-0, to: [560, 80], speed: 50}}
  - {at: 1s, move: {node: phones-1, to: [240, 120], speed: 50}}
  - {at: 1s, move: {node: phones-2, to: [700, 140], speed: 50}}
expect:
  lookups: "> 40"
  success_rate: ">= 0.9"
  handoffs: ">= 3"
  node_crashes: "== 0"
