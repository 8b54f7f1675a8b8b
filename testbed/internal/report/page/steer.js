
const secret = new URLSearchParams(location.search).get("secret");
const live = () => element("verdict").dataset.live === "true";
const steerable = () => element("verdict").dataset.steer === "true" && secret !== null;

// The controls that send events. They act on the followed node, and always on the network as it is now.
class Steering {
  constructor(replay) {
    this.replay = replay;
    const node = () => replay.network.nodes[replay.followed]?.name;
    const sides = () => ({ between: [node()], ...(element("other").value && { and: [element("other").value] }) });
    const events = { kill: () => ({ kill: [node()] }), start: () => ({ start: [node()] }), cut: () => ({ cut: sides() }), heal: () => ({ heal: sides() }) };
    for (const [id, event] of Object.entries(events)) {
      element(id).onclick = () => (node() === undefined ? this.tell("Pick a node first: click it, or type its name under Follow.", true) : this.send(JSON.stringify(event())));
    }
    element("heal-all").onclick = () => this.send("{heal: all}");
    element("typed").onsubmit = (event) => {
      event.preventDefault();
      this.send(element("event").value);
    };
    const map = element("map");
    map.onpointerdown = (event) => this.grab(event);
    map.onpointermove = (event) => this.drag(event);
    map.onpointerup = () => this.drop();
    map.onpointercancel = () => (this.held = null);
    replay.overlay = () => this.held?.to && replay.map.strokes([[replay.map.points[this.held.node], this.held.to]], colour.red, 3, [5, 3]);
  }

  offer() {
    element("steering").hidden = !steerable();
    element("map").classList.toggle("steered", steerable());
  }

  grab({ offsetX, offsetY, pointerId }) {
    const node = this.replay.map.nodeAt(offsetX, offsetY);
    if (!steerable() || node < 0 || this.replay.network.laidOut) return;
    this.held = { node, from: [offsetX, offsetY] };
    element("map").setPointerCapture(pointerId);
  }

  drag({ offsetX, offsetY }) {
    if (!this.held || (!this.held.to && Math.hypot(offsetX - this.held.from[0], offsetY - this.held.from[1]) < 5)) return;
    this.held.to = [offsetX, offsetY];
    this.replay.draw();
  }

  async drop() {
    const { network, map } = this.replay;
    const { node, to } = this.held ?? {};
    this.held = null;
    if (!to) return;
    const place = map.inMetres(to).map((metres, axis) => Math.max(0, Math.min([network.width, network.height][axis], +metres.toFixed(1))));
    await this.send(JSON.stringify({ move: { node: network.nodes[node].name, to: place } }));
    this.replay.follow(node);
  }

  async send(event) {
    const reply = await fetch("event", { method: "POST", headers: { Authorization: `Bearer ${secret}` }, body: event })
      .then(async (response) => (response.ok ? response.json() : { error: await response.text() }))
      .catch(() => ({ ended: true }));
    if (!reply.status) return this.tell(reply.error ?? "The run has ended.", true);
    this.tell([`Done at ${reply.status.time.toFixed(3)} s.`, ...(reply.warnings ?? [])].join(" "), false);
    this.sent = performance.now();
    this.replay.status = reply.status;
    this.replay.step(Infinity);
  }

  tell(text, bad) {
    element("answer").value = (bad ? "✗ " : "") + text;
  }
}
