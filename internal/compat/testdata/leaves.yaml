# One leaf crosses to the other super peer, and one downloads.
duration: 6s
area: {width: 400, height: 200}
radio: {range: 210, delay: 2ms}
nodes:
  super: {placement: [[100, 100], [300, 100]]}
  phones: {role: leaf, placement: [[100, 110], [300, 110], [150, 110]]}
scheme: {name: georoy}
workload: {keys: 12, rate: 10, timeout: 10s, downloads: {count: 1, size: 100kB, timeout: 60s}}
events:
  - {at: 500ms, move: {node: phones-2, to: [290, 110], speed: 70}}
expect:
  success_rate: ">= 0.95"
  download_success_rate: "== 1"
  handoffs: ">= 1"
  handoff_hops_mean: "> 0"
