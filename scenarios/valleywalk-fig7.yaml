# With a copy at every local minimum and nowhere else, a lookup's hops are the length L of one
# descent. Theorem 4.1 bounds Pr(L >= k) by 1 / ((1/D + 1)(1/D + 2)...(1/D + k)) for the largest
# degree D. At the paper's D = 11 the cdf at 0, 1, 2, 3 and 4 hops must therefore be at least
# 0.083, 0.562, 0.858, 0.965 and 0.993, and the mean at most 1.54.
version: 1
description: "Shin and Arbaugh, Fig. 7: the length of ValleyWalk's descent to a local minimum"
duration: 20s
area: {width: 1000, height: 1000}
radio: {range: 155}
nodes:
  mesh: {count: 100, placement: connected}
# With less patience, the walk that places the copies misses a minimum of some sparse graphs.
scheme: {name: valleywalk, replicas: 32, spill: false, patience: 1500}
workload: {keys: 50, rate: 100}
expect:
  success_rate: "== 1"
  hops_mean: "<= 1.54"
sweep:
  # 155 m gives the figure's mean degree of 6.5, and 250 m is the range that the paper states.
  radio.range: [155, 250]
  seed: 1..20
figures:
  - {name: fig7, title: Descent length, x: hops, y: cdf, x_label: hops to a local minimum}
