# No node runs airbed-node, so there is no scheme and no lookup.
duration: 3s
radio: {range: 250, delay: 2ms}
nodes:
  hosts:
    placement: [[100, 100], [300, 100], [500, 100]]
    command: [sleep, "600"]
events:
  - {at: 0s, exec: {node: hosts-0, command: [ping, -c, "1", "{hosts-1.ip}"]}}
  - {at: 1s, move: {node: hosts-2, to: [900, 100], speed: 400}}
  - {at: 2s, stop: [hosts-2]}
