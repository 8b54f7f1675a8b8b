# The expectations need every request and event that peers have.
duration: 3s
area: {width: 600, height: 600}
radio: {range: 250, delay: 2ms, loss: 1%}
nodes:
  mesh: {count: 16, placement: grid}
scheme: {name: rigs, replicas: 2}
workload: {keys: 40, rate: 30, timeout: 10s, round_trips: 1, updates: 2}
expect:
  success_rate: ">= 0.99"
  exchange_success_rate: ">= 0.99"
  hops_mean: "> 0.5"
  overlay_hops_mean: "> 0"
  search_overhead: ">= 1"
  load_max_over_mean: ">= 1"
  state_entries_mean: "> 0"
  update_hops_mean: "> 0"
  control_bytes: "> 0"
  lookup_bytes: "> 0"
