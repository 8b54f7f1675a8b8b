# Enough leaves that they wait for the peers, and take turns to set off.
duration: 8s
area: {width: 450, height: 450}
radio: {range: 180, delay: 2ms}
nodes:
  super: {count: 9, placement: grid}
  phones: {role: leaf, count: 150, mobility: {model: waypoint, speed: [5, 10], pause: 0s}}
scheme: {name: georoy}
workload: {keys: 150, rate: 10, timeout: 10s}
expect:
  success_rate: ">= 0.97"
  handoffs: ">= 20"
