
// Gives positions to a network from a topology file that lacks some, so that distances on the page
// follow hop counts: stress majorisation by stochastic descent, against a sample of pivots.
function layOut(network) {
  const count = network.nodes.length;
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const points = network.nodes.map(() => [random(), random()]);
  const terms = [];
  network.neighbours.forEach((others, a) => others.forEach((_, b) => a < b && terms.push([a, b, 1])));
  const step = Math.ceil((count * count) / 100000);
  for (let pivot = 0; pivot < count; pivot += step) {
    const hops = new Map([[-1, -1]]);
    for (const [node, before] of network.explore(pivot, () => true)) hops.set(node, hops.get(before) + 1);
    for (let node = 0; node < count; node++) {
      const distance = hops.get(node) ?? Math.sqrt(count) / 2;
      if (distance > 1) terms.push([pivot, node, distance]);
    }
  }
  const longest = terms.reduce((most, term) => Math.max(most, term[2]), 1);
  for (let rate = longest * longest; rate > 0.05; rate *= 0.75) {
    for (let i = 0; i < terms.length; i++) {
      const [a, b, wanted] = terms[Math.floor(random() * terms.length)];
      const delta = [0, 1].map((axis) => points[a][axis] - points[b][axis]);
      const length = Math.hypot(...delta) || 1;
      const pull = (Math.min(1, rate / (wanted * wanted)) * (length - wanted)) / (2 * length);
      for (const axis of [0, 1]) {
        points[a][axis] -= pull * delta[axis];
        points[b][axis] += pull * delta[axis];
      }
    }
  }
  network.nodes.forEach((node, i) => (node.track = [0, ...points[i]]));
  network.laidOut = true;
}
