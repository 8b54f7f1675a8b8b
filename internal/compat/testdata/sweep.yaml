duration: 2s
area: {width: 600, height: 600}
radio: {range: 250, delay: 1ms}
nodes:
  mesh: {count: 16, placement: connected}
workload: {keys: 20, rate: 20}
sweep:
  scheme: [{name: rigs}, {name: chord}]
  scheme.replicas: [1, 2]
  seed: 1..2
figures:
  - {name: overhead, x: scheme.replicas, y: search_overhead}
  - {name: latency, x: latency_ms, y: cdf}
