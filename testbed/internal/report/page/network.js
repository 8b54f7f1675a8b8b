
// The number of leading items of a sorted sequence that are at most t.
function countUpTo(length, timeOf, t) {
  let low = 0;
  for (let high = length; low < high; ) {
    const middle = (low + high) >> 1;
    if (timeOf(middle) <= t) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The stored network, which can be asked about any time.
class Network {
  constructor(data) {
    for (const table of [data, data.links, data.lookups, data.probes]) for (const column in table) table[column] ??= [];
    Object.assign(this, data);
    this.end = Math.max(this.end, this.lookups.time.at(-1) ?? 0);
    this.index = new Map(this.nodes.map((node, i) => [node.name, i]));
    // For each node, its neighbours, each with the networks on which it is one.
    this.stored = this.nodes.map(() => new Map());
    this.applied = 0;
    this.seek(0);
  }

  // Brings the links and the stopped nodes to time t, forwards or backwards.
  seek(t) {
    const { time, a, b, up, network } = this.links;
    const set = (i, linked) => {
      const on = (this.stored[a[i]].get(b[i]) ?? []).filter((other) => other !== network[i]);
      if (linked) on.push(network[i]);
      this.stored[a[i]][on.length ? "set" : "delete"](b[i], on);
      this.stored[b[i]][on.length ? "set" : "delete"](a[i], on);
    };
    for (; this.applied < time.length && time[this.applied] <= t; this.applied++) set(this.applied, up[this.applied]);
    for (; this.applied > 0 && time[this.applied - 1] > t; this.applied--) set(this.applied - 1, !up[this.applied - 1]);
    Object.assign(this, { time: t, neighbours: this.stored, present: null, off: new Set() });
    for (const event of this.events.filter((e) => e.time <= t)) {
      const stops = ["absent", "kill", "stop", "crash", "exit"].includes(event.action);
      if (!stops && event.action !== "start") continue;
      for (const name of event.nodes ?? []) this.off[stops ? "add" : "delete"](this.index.get(name));
    }
  }

  // Takes the state from a running network's status, which is ahead of what is stored.
  take(status) {
    this.seek(this.end);
    this.time = status.time;
    this.present = status.nodes;
    this.off = new Set([...status.nodes.keys()].filter((node) => !status.nodes[node].running));
    this.neighbours = this.nodes.map(() => new Map());
    for (const [a, b] of status.links.map((pair) => pair.map((name) => this.index.get(name)))) {
      const on = this.stored[a].get(b) ?? [0];
      this.neighbours[a].set(b, on);
      this.neighbours[b].set(a, on);
    }
  }

  position(node, t = this.time) {
    if (this.present && t === this.time && !this.laidOut) return [this.present[node].x, this.present[node].y];
    const track = this.nodes[node].track;
    const next = 3 * countUpTo(track.length / 3, (i) => track[3 * i], t);
    const last = Math.max(0, next - 3);
    if (next === 0 || next === track.length) return [track[last + 1], track[last + 2]];
    const f = (t - track[last]) / (track[next] - track[last]);
    return [1, 2].map((axis) => track[last + axis] + f * (track[next + axis] - track[last + axis]));
  }

  // A leaf's super peer now, or -1.
  peerOf(leaf) {
    const peers = this.nodes[leaf].peers ?? [];
    return peers[2 * countUpTo(peers.length / 2, (i) => peers[2 * i], this.time) - 1] ?? -1;
  }

  // Maps each node within reach to the one before it on a shortest path, nearest first.
  explore(from, relays) {
    const before = new Map([[from, -1]]);
    for (const node of before.keys()) {
      for (const next of this.neighbours[node].keys()) if (!before.has(next) && relays(next)) before.set(next, node);
    }
    return before;
  }

  // A shortest path now, through running nodes of some roles.
  shortest(from, to, roles) {
    const before = this.explore(from, (node) => roles.includes(this.nodes[node].role) && !this.off.has(node));
    const path = [];
    for (let node = to; before.has(node); node = before.get(node)) path.unshift(node);
    return path;
  }
}
