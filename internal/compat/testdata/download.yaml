# Nodes that the test drives itself. The rate makes its download last for seconds.
duration: 10m
radio: {range: 250, delay: 2ms, rate: 1Mbit}
nodes:
  super:
    placement: [[100, 100]]
    command: [airbed-node, --interface, wlan0, --scheme, viceroy, --position, "100,100", --control, node.sock]
  leaves:
    placement: [[100, 110], [110, 100]]
    command:
      - sh
      - -c
      - cd "$NODES_HOME" && exec airbed-node --interface wlan0 --scheme viceroy --position 100,100 --leaf --data {name} --control {name}.sock
