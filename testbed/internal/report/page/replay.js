
// The map with its time line. It shows one time, and perhaps a chosen item and a followed node.
// A live page starts at the edge, where it shows the network as it is now.
class Replay {
  constructor() {
    Object.assign(this, { chosen: null, followed: -1, playing: false, atEdge: live(), list: new ItemList(this) });
    element("time").oninput = (event) => this.scrub(+event.target.value);
    element("time").onchange = () => this.remember();
    element("play").onclick = () => this.play(!this.playing);
    element("back").onclick = () => this.step(-1);
    element("forward").onclick = () => this.step(1);
    element("now").onclick = () => this.step(Infinity);
    element("follow").oninput = (event) => this.follow(this.network.index.get(event.target.value) ?? -1);
    element("map").onclick = (event) => this.follow(this.map.nodeAt(event.offsetX, event.offsetY));
    element("replay").onkeydown = (event) => this.press(event);
    addEventListener("hashchange", () => this.recall());
  }

  // Shows a network, or a later state of the same one.
  show(network) {
    const before = this.network;
    this.network = network;
    this.kinds = kindsOf(network);
    element("time").max = network.end;
    element("now").hidden = !live();
    this.list.load();
    this.resize();
    if (before) return this.seek(this.atEdge ? network.end : before.time);
    element("names").replaceChildren(...network.nodes.map((node) => new Option(node.name)));
    // A long run plays in about a minute.
    element("speed").value = [...element("speed").options].find((option) => option.value >= Math.min(100, Math.max(1, network.end / 100))).value;
    // A stored run opens on an early lookup that has a detour to show.
    const { path, hops, shortest } = network.lookups;
    const example = live() ? -1 : path.findIndex((steps, i) => steps.length > 4 && shortest[i] > 0 && hops[i] > shortest[i]);
    if (example >= 0) this.chosen = { kind: "lookup", item: example };
    if (location.hash) this.recall();
    else this.seek(this.atEdge ? network.end : (network.lookups.time[example] ?? 0));
  }

  resize() {
    const { network } = this;
    // A node can be dragged anywhere in the area.
    const area = steerable() && !network.laidOut ? [[0, 0], [network.width, network.height]] : [];
    this.map = new MapView(element("map"), network, 560, area);
    this.drawMarks();
  }

  // The address keeps what is shown, so that it can be sent to someone.
  remember() {
    const state = new URLSearchParams(this.atEdge ? {} : { t: +this.network.time.toFixed(4) });
    if (this.chosen) state.set(this.chosen.kind, this.chosen.item + 1);
    if (this.followed >= 0) state.set("follow", this.network.nodes[this.followed].name);
    if (this.list.asked) state.set("list", this.list.asked);
    history.replaceState(null, "", `#${state}`);
  }

  recall() {
    const state = new URLSearchParams(location.hash.slice(1));
    const [kind] = Object.entries(this.kinds).find(([name, { length }]) => state.get(name) >= 1 && state.get(name) <= length) ?? [];
    this.chosen = kind ? { kind, item: Math.floor(state.get(kind)) - 1 } : null;
    this.followed = this.network.index.get(state.get("follow")) ?? -1;
    element("follow").value = this.network.nodes[this.followed]?.name ?? "";
    this.list.asked = state.get("list") ?? (kind && `${kind}s`);
    this.list.select();
    this.drawMarks();
    const time = state.has("t") ? +state.get("t") || 0 : kind && this.kinds[kind].time(this.chosen.item);
    this.atEdge = live() && time === undefined;
    this.seek(this.atEdge ? this.network.end : (time ?? 0));
  }

  press(event) {
    const act = { ",": () => this.step(-1), ".": () => this.step(1), k: () => this.play(!this.playing), Escape: () => this.follow(-1) }[event.key];
    if (act && !event.ctrlKey && !event.metaKey && !event.altKey && (event.key === "Escape" || !event.target.matches("select, input:not([type=range])"))) act();
  }

  // Does something that was asked for further down the page, and brings its result into view.
  reveal(act) {
    act();
    element("replay").scrollIntoView();
  }

  // A handoff stays chosen, since one steps through it.
  scrub(time) {
    if (this.chosen?.kind !== "handoff" || this.playing) this.chosen = null;
    this.atEdge = live() && time >= this.network.end;
    this.list.turned &&= this.playing;
    this.seek(time);
  }

  step(steps) {
    this.play(false);
    this.scrub(Math.min(this.network.end, this.network.time) + steps * element("step").value);
    this.remember();
  }

  seek(time) {
    const { network } = this;
    if (this.atEdge && live() && this.status) network.take(this.status);
    else network.seek(Math.max(0, Math.min(network.end, time)));
    element("time").value = network.time;
    element("clock").value = `${network.time.toFixed(3)} s`;
    element("now").ariaPressed = this.atEdge;
    this.draw();
    this.list.draw();
  }

  play(on) {
    const was = this.playing;
    this.playing = on;
    element("play").textContent = on ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!on) return was && this.remember();
    if (this.network.time >= this.network.end) this.scrub(0);
    let last = performance.now();
    const advance = (now) => {
      this.scrub(this.network.time + (Math.max(0, now - last) / 1000) * element("speed").value);
      last = now;
      // Once it has caught up with a live run, the edge carries it on.
      if (this.network.time < this.network.end && !this.atEdge) this.frame = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(advance);
  }

  choose(kind, item) {
    if (!Number.isInteger(item) || item < 0 || item >= this.kinds[kind].length) return;
    this.play(false);
    Object.assign(this, { chosen: { kind, item }, atEdge: false });
    if (this.list.list.kind !== kind) this.list.open(`${kind}s`);
    this.list.turned = false;
    this.seek(this.kinds[kind].time(item));
    this.remember();
  }

  follow(node) {
    this.followed = node;
    if (document.activeElement !== element("follow")) element("follow").value = this.network.nodes[node]?.name ?? "";
    this.list.select();
    this.drawMarks();
    this.seek(this.network.time);
    this.remember();
  }

  // Marks the events and the handoffs, of the followed node if there is one, under the slider.
  drawMarks() {
    const strip = element("marks");
    strip.replaceChildren();
    for (const [kind, y, fill] of [["event", 0, colour.red], ["handoff", 8, colour.green]]) {
      const { length, time, about, row } = this.kinds[kind];
      const taken = new Set();
      for (let i = 0; i < length; i++) {
        const x = Math.round((1000 * time(i)) / (this.network.end || 1)) / 10;
        if (x > 100 || taken.has(x) || (this.followed >= 0 && !about(i, this.followed))) continue;
        taken.add(x);
        const mark = shape(strip, "rect", { class: kind, x: `${x}%`, y, width: 3, height: 7, fill, transform: "translate(-1.5)" });
        shape(mark, "title", {}, `${kind}: ${row(i).join(", ")}`);
        mark.onclick = () => this.choose(kind, i);
      }
    }
  }

  draw() {
    const { network, map, chosen, followed } = this;
    const { path = [], shortest = [], ends = [], facts = [] } = chosen ? this.kinds[chosen.kind].view(chosen.item) : {};
    map.begin();
    map.lines([path], colour.orange, 6);
    map.lines([shortest], colour.ink, 2, [6, 4]);
    map.nodes();
    if (followed >= 0) map.follow(followed);
    for (const [node, role] of new Map(ends.filter(([node]) => node >= 0))) {
      map.mark(node, "ring", colour.ink, map.radius + 4);
      if (network.nodes.length > 20) map.label(node, `${role} ${network.nodes[node].name}`);
    }
    this.overlay?.();
    const entries = map.key();
    if (path.length > 1) entries.push(["▬", colour.orange, `the ${chosen.kind}'s path`]);
    if (shortest.length > 1) entries.push(["╌", colour.ink, "a shortest path"]);
    if (followed >= 0) entries.push(["◯", colour.red, "the followed node, its links, and (dotted) its track"]);
    if (element("marks").querySelector(".event")) entries.push(["▮", colour.red, "event"]);
    if (element("marks").querySelector(".handoff")) entries.push(["▮", colour.green, "handoff"]);
    legend(element("map-legend"), entries);
    describe(element("chosen"), facts);
    describe(element("followed"), followed < 0 ? [] : this.factsOf(followed));
  }

  factsOf(node) {
    const { network } = this;
    const { name, role, group, sent = [] } = network.nodes[node];
    const others = [...network.neighbours[node].keys()].filter((other) => !network.off.has(other)).map((other) => network.nodes[other].name);
    return [
      ["node", `${name}, of ${network.groups[group]}${network.off.has(node) ? ", not running" : ""}`],
      ["position", network.laidOut ? "" : `${network.position(node).map((metres) => metres.toFixed(1)).join(", ")} m`],
      ["super peer", role === "leaf" ? (network.nodes[network.peerOf(node)]?.name ?? "none") : ""],
      ["in range", others.join(", ") || "none"],
      ["sent in all", sent.flatMap((bytes, i) => (bytes ? `${network.classes[i]} ${count(bytes, "byte")}` : [])).join("; ")],
    ];
  }
}

// Fills a description list with the facts that have a text.
function describe(list, facts) {
  const texts = facts.filter(([, text]) => text).flat();
  while (list.children.length > texts.length) list.lastChild.remove();
  texts.forEach((text, i) => write(list.children[i] ?? add(list, i % 2 ? "dd" : "dt"), text));
}
