
// A canvas that shows the area, with y upwards.
class MapView {
  // Corners are further points to keep in view.
  constructor(canvas, network, tallest, corners = []) {
    this.network = network;
    const low = [Infinity, Infinity];
    const high = [-Infinity, -Infinity];
    const include = (...point) =>
      point.forEach((value, axis) => {
        low[axis] = Math.min(low[axis], value);
        high[axis] = Math.max(high[axis], value);
      });
    for (const { track } of network.nodes) for (let i = 0; i < track.length; i += 3) include(track[i + 1], track[i + 2]);
    for (const corner of corners) include(...corner);
    const span = [0, 1].map((axis) => high[axis] - low[axis] || 1e-3);
    const margin = 26;
    this.width = canvas.clientWidth;
    this.height = Math.max(200, Math.min(tallest, ((this.width - 2 * margin) * span[1]) / span[0] + 2 * margin));
    this.scale = Math.min((this.width - 2 * margin) / span[0], (this.height - 2 * margin) / span[1]);
    this.centre = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
    this.radius = Math.max(1.6, Math.min(6, Math.min(this.width, this.height) / (12 * Math.sqrt(network.nodes.length))));
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "12px system-ui, sans-serif";
    this.pen.lineJoin = "round";
    canvas.onmousemove = (event) => (canvas.title = this.describe(event.offsetX, event.offsetY));
  }

  // The node at a place on the canvas, or -1.
  nodeAt(x, y) {
    const distances = this.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
    const nearest = distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
    return distances[nearest] > 14 ? -1 : nearest;
  }

  describe(x, y) {
    const node = this.network.nodes[this.nodeAt(x, y)];
    if (!node) return "";
    return node.load < 0 ? node.name : `${node.name}, forwarded ${node.load}`;
  }

  onCanvas([x, y]) {
    return [this.width / 2 + (x - this.centre[0]) * this.scale, this.height / 2 - (y - this.centre[1]) * this.scale];
  }

  inMetres([x, y]) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] - (y - this.height / 2) / this.scale];
  }

  // Starts a picture of the network as it is now: the walls, and the links between nodes that relay.
  begin() {
    const { network, pen } = this;
    this.points = network.nodes.map((_, node) => this.onCanvas(network.position(node)));
    pen.clearRect(0, 0, this.width, this.height);
    this.strokes(network.walls.map((wall) => [wall.slice(0, 2), wall.slice(2)].map((end) => this.onCanvas(end))), colour.wall, network.walls.length > 300 ? 1 : 3);
    const relays = (node) => network.nodes[node].role !== "leaf" && !network.off.has(node);
    const links = network.networks.map(() => []);
    network.neighbours.forEach((others, a) => relays(a) && others.forEach((on, b) => a < b && relays(b) && on.forEach((i) => links[i].push([a, b]))));
    this.lines(links[0], links[0].length > 300 ? colour.line : colour.link, 1);
    network.networks.forEach(({ wire }, i) => i > 0 && this.lines(links[i], wire ? colour.ink : series(i + 1), wire ? 2.5 : 1.5, wire ? [] : [2, 3]));
    const retuned = network.events.some((event) => event.action === "radio" && event.time <= network.time);
    if (network.laidOut || retuned || network.range * this.scale > this.width / 2) return;
    pen.fillStyle = colour.grey;
    pen.fillRect(8, this.height - 8, network.range * this.scale, 2);
    pen.fillText(`range ${network.range} m`, 14 + network.range * this.scale, this.height - 4);
  }

  // What the standing parts of the picture mean.
  key() {
    const { groups, nodes, networks, walls, off, laidOut } = this.network;
    const entries = groups.slice(0, 14).map((name, i) => {
      const leaves = nodes.find((node) => node.group === i).role === "leaf";
      return [leaves ? "■" : "●", series(i), leaves ? `${name}, each tied to its super peer` : name];
    });
    networks.forEach(({ name, wire }, i) => i > 0 && entries.push(wire ? ["━", colour.ink, `${name}, a wire`] : ["┅", series(i + 1), `${name}, a radio`]));
    if (walls.length) entries.push(["━", colour.wall, "wall"]);
    if (off.size) entries.push(["✕", colour.ink, "not running"]);
    if (laidOut) entries.push(["", "", "laid out by hop counts, since positions are missing"]);
    return entries;
  }

  lines(paths, ...style) {
    this.strokes(paths.map((path) => path.map((node) => this.points[node])), ...style);
  }

  strokes(paths, stroke, width, dash = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
    pen.setLineDash(dash);
    // One stroke each: a single path of thousands of lines is far slower to fill.
    for (const path of paths) {
      pen.beginPath();
      for (const point of path) pen.lineTo(...point);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  // Draws a disc, a square, a ring or a cross.
  mark(node, shape, fill, radius = this.radius) {
    const { pen } = this;
    const [x, y] = this.points[node];
    Object.assign(pen, { fillStyle: fill, strokeStyle: fill, lineWidth: 2 });
    pen.beginPath();
    if (shape === "square") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else if (shape !== "cross") pen.arc(x, y, radius, 0, 2 * Math.PI);
    for (const side of shape === "cross" ? [-radius, radius] : []) {
      pen.moveTo(x - radius, y - side);
      pen.lineTo(x + radius, y + side);
    }
    if (shape === "ring" || shape === "cross") pen.stroke();
    else pen.fill();
  }

  label(node, text) {
    const { pen } = this;
    const width = pen.measureText(text).width;
    const x = Math.max(2, Math.min(this.width - width - 2, this.points[node][0] - width / 2));
    const y = this.points[node][1] - this.radius - 7;
    Object.assign(pen, { fillStyle: colour.ink, strokeStyle: colour.paper, lineWidth: 4 });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  // Draws every node, and each leaf's tie to its super peer.
  nodes() {
    const { network } = this;
    const ties = network.nodes.map((_, leaf) => [leaf, network.peerOf(leaf)]).filter(([, peer]) => peer >= 0);
    for (const tie of ties) this.lines([tie], series(network.nodes[tie[0]].group), ties.length > 200 ? 0.6 : 1.2);
    network.nodes.forEach((node, i) => {
      if (network.off.has(i)) this.mark(i, "cross", colour.ink, this.radius + 1);
      else if (node.role === "leaf") this.mark(i, "square", series(node.group), this.radius * 0.75);
      else this.mark(i, "disc", series(node.group), Math.max(this.radius, ties.length ? 3 : 0));
      if (network.nodes.length <= 20) this.label(i, node.name);
    });
  }

  // Picks a node out, with its links and the way that it has come.
  follow(node) {
    const { network } = this;
    const { track, name } = network.nodes[node];
    const times = track.filter((t, i) => i % 3 === 0 && t < network.time);
    this.strokes([[...times.map((t) => this.onCanvas(network.position(node, t))), this.points[node]]], colour.red, 1.5, [2, 3]);
    if (!network.off.has(node)) this.lines([...network.neighbours[node].keys()].filter((other) => !network.off.has(other)).map((other) => [node, other]), colour.red, 1);
    this.mark(node, "ring", colour.red, this.radius + 8);
    this.label(node, name);
  }
}

function drawLoad(network) {
  const loads = network.nodes.map((node) => node.load);
  const most = greatest(loads);
  const now = network.time;
  const { present, neighbours, off } = network;
  network.seek(network.end);
  const map = new MapView(element("load"), network, 420);
  map.begin();
  loads.forEach((load, node) => load >= 0 && map.mark(node, "disc", colour.blue + "b0", Math.max(1, 16 * Math.sqrt(load / most))));
  map.label(loads.indexOf(most), `${network.nodes[loads.indexOf(most)].name}: ${most}`);
  legend(element("load-legend"), [["●", colour.blue, "area: queries forwarded in the whole run, where each peer ended"]]);
  network.seek(now);
  Object.assign(network, { present, neighbours, off });
}
