
const pageRows = 10;

// The list beside the map, a page at a time, and the failures by reason, which each choose a list.
class ItemList {
  constructor(replay) {
    this.replay = replay;
    this.page = 0;
    // The rows last, so that one which is pressed or has the focus is still there a frame later.
    this.rows = Array.from({ length: pageRows }, () => {
      const row = add(element("list"), "button");
      for (let i = 0; i < 3; i++) add(row, "span");
      row.onclick = () => replay.choose(this.list.kind, row.item);
      return row;
    });
    element("filter").onchange = (event) => this.open(event.target.value);
    element("earlier").onclick = () => this.turn(-1);
    element("later").onclick = () => this.turn(1);
    element("number").oninput = (event) => replay.choose(this.list.kind, event.target.valueAsNumber - 1);
  }

  // Takes in a new state of the run, or another node to follow.
  load() {
    this.lists = listsOf(this.replay.kinds);
    const names = [...this.lists.keys()];
    element("items").hidden = names.length === 0;
    if (this.offered !== names.join()) {
      this.offered = names.join();
      element("filter").replaceChildren(...names.map((name) => new Option(this.lists.get(name).title, name)));
      element("reasons").replaceChildren();
      for (const [name, { failure, kind }] of this.lists) {
        if (!failure) continue;
        const row = Object.assign(add(element("reasons"), "tr"), { list: name });
        add(row, "td").className = "number";
        add(add(row, "td"), "button", failure.title).onclick = () => this.replay.reveal(() => this.open(name));
        add(row, "td", failure.meaning).className = "faint";
        row.noun = kind;
      }
    }
    for (const row of element("reasons").rows) write(row.cells[0], count(this.lists.get(row.list).failure.count, row.noun));
    wanted("reasons", element("reasons").rows.length);
    this.select();
  }

  select() {
    const { kinds, followed } = this.replay;
    this.name = this.lists.has(this.asked) ? this.asked : [...this.lists.keys()][0];
    if (!(this.list = this.lists.get(this.name))) return;
    const { has = () => true, order, kind } = this.list;
    this.items = Array.from({ length: kinds[kind].length }, (_, i) => i).filter((i) => has(i) && (followed < 0 || kinds[kind].about(i, followed)));
    if (order) this.items.sort(order);
    element("filter").value = this.name;
    element("number").max = kinds[kind].length;
  }

  open(name) {
    Object.assign(this, { asked: name, page: 0, turned: false });
    this.select();
    this.draw();
    this.replay.remember();
  }

  turn(pages) {
    this.page += pages;
    this.turned = true;
    this.draw();
  }

  draw() {
    if (!this.list) return;
    const { replay, items } = this;
    const { kind, order } = this.list;
    const { time, row: cells, table } = replay.kinds[kind];
    const chosen = replay.chosen?.kind === kind ? replay.chosen.item : -1;
    // While time passes, the rows stay put for whoever is about to pick one.
    const held = (replay.playing || replay.atEdge) && element("list").matches(":hover, :focus-within");
    if (!this.turned && !held && items.includes(chosen)) this.page = Math.floor(items.indexOf(chosen) / pageRows);
    else if (!this.turned && !held && !order) this.page = Math.floor((countUpTo(items.length, (i) => time(items[i]), replay.network.time) - 1) / pageRows);
    const last = Math.ceil(items.length / pageRows) - 1;
    this.page = Math.max(0, Math.min(last, this.page));
    const first = this.page * pageRows;
    this.rows.forEach((row, i) => {
      row.item = items[first + i];
      if ((row.disabled = row.item === undefined)) return;
      [`${time(row.item).toFixed(2)} s`, ...cells(row.item)].forEach((text, cell) => write(row.children[cell], text));
      row.ariaPressed = row.item === chosen;
    });
    const of = replay.followed < 0 ? "" : ` with ${replay.network.nodes[replay.followed].name}`;
    const sample = table?.every > 1 ? `, a sample of 1 in ${table.every}` : "";
    write(element("total"), `${items.length > pageRows ? `${first + 1}–${Math.min(items.length, first + pageRows)} of ` : ""}${count(items.length, kind)}${of}${sample}`);
    element("earlier").ariaDisabled = this.page === 0;
    element("later").ariaDisabled = this.page >= last;
    if (document.activeElement !== element("number")) element("number").value = chosen < 0 ? "" : chosen + 1;
  }
}
