description: Two nodes out of each other's range, until they are steered.
duration: 10m
nodes: {n: {placement: [[0, 0], [900, 0]], command: [sleep, 600]}}
