
// What can be listed and chosen: lookups, probes, handoffs and events, each in the order of time.
// A kind gives an item's time, the nodes that it is about, its row, and what to show once it is chosen.
function kindsOf(network) {
  const name = (node) => network.nodes[node].name;
  const route = (path) => `${count(path.length - 1, "hop")}: ${path.map(name).join(" → ")}`;

  // Lookups and probes differ in their words, and in where a shortest path leads.
  const trips = (table, file, particular) => ({
    table,
    length: table.time.length,
    time: (i) => table.time[i],
    about: (i, node) => table.origin[i] === node || table.last[i] === node || table.path[i].includes(node) || particular.aim?.(i) === node,
    row(i) {
      const { name: outcome, reason } = table.outcomes[table.outcome[i]];
      const shortest = table.shortest[i] < 0 ? "" : `, shortest ${table.shortest[i]}`;
      const good = table.hops[i] < 0 ? outcome : count(table.hops[i], "hop") + shortest;
      return [particular.who(i), table.outcome[i] === 0 ? good : `✗ ${reason || outcome}`];
    },
    view(i) {
      const [path, good, last] = [table.path[i], table.outcome[i] === 0, table.last[i]];
      const { name: outcome, reason, meaning } = table.outcomes[table.outcome[i]];
      const aim = particular.aim?.(i) ?? (good ? path.at(-1) : undefined);
      const reachable = aim !== undefined && outcome !== "partitioned";
      const shortest = reachable ? network.shortest(table.origin[i], aim, particular.relays) : [];
      const unlisted = table.hops[i] < 0 && last < 0 ? "none is known" : `it is in ${file}`;
      const facts = [
        particular.subject(i),
        ["outcome", outcome + (table.latency[i] < 0 ? "" : ` in ${table.latency[i]} ms`)],
        ["reason", reason === outcome || !reason ? meaning : `${reason}: ${meaning}`],
        [good ? "path" : "got as far as", path.length ? route(path) : unlisted],
        ["last seen at", last < 0 ? "" : name(last)],
        ["shortest", shortest.length ? route(shortest) : ""],
      ];
      return { path, shortest, facts, ends: [[aim, particular.end], [last, "last seen"], [table.origin[i], "origin"]] };
    },
  });

  const { lookups, probes, handoffs } = network;
  const events = network.events.filter((event) => event.action !== "absent");
  const named = (event) => event.nodes ?? [];
  return {
    lookup: trips(lookups, "lookups.csv", {
      who: (i) => name(lookups.origin[i]),
      subject: (i) => ["key", network.keys[lookups.target[i]]],
      end: "holder",
      relays: ["peer"],
    }),
    probe: trips(probes, "probes.csv", {
      who: (i) => `${name(probes.origin[i])} → ${name(probes.target[i])}`,
      subject: (i) => ["probe", `from ${name(probes.origin[i])} to ${name(probes.target[i])}`],
      aim: (i) => probes.target[i],
      end: "target",
      relays: ["peer", "program", "leaf"],
    }),
    handoff: {
      length: handoffs.length,
      time: (i) => handoffs[i].time,
      about: (i, node) => [handoffs[i].leaf, handoffs[i].from, handoffs[i].to].includes(node),
      row: (i) => [name(handoffs[i].leaf), handoffs[i].to < 0 ? "✗ unfinished" : `gap ${handoffs[i].gap} ms`],
      view(i) {
        const { leaf, from, to, gap, time } = handoffs[i];
        const facts = [["leaf", name(leaf)], ["from", name(from)], ["to", to < 0 ? "no super peer, by the end" : name(to)]];
        facts.push(["gap", `${gap} ms, from ${time.toFixed(3)} to ${(time + gap / 1000).toFixed(3)} s`]);
        return { facts, ends: [[from, "from"], [to, "to"], [leaf, "leaf"]] };
      },
    },
    event: {
      length: events.length,
      time: (i) => events[i].time,
      about: (i, node) => named(events[i]).includes(name(node)),
      row: (i) => [events[i].action, named(events[i]).length > 2 ? count(named(events[i]).length, "node") : named(events[i]).join(", ")],
      view: (i) => ({
        facts: [["event", events[i].action], ["nodes", named(events[i]).join(", ")]],
        ends: named(events[i]).slice(0, 10).map((each) => [network.index.get(each), events[i].action]),
      }),
    },
  };
}

// The lists on offer, by the names that the address has for them. One without an order goes by time.
function listsOf(kinds) {
  const lists = new Map();
  for (const [kind, good, bad] of [["lookup", "Lookups", "Failed lookups"], ["probe", "Probes", "Undelivered probes"]]) {
    const { outcome, outcomes, hops, shortest } = kinds[kind].table;
    const detour = (i) => hops[i] - shortest[i];
    lists.set(`${kind}s`, { kind, title: good });
    lists.set(`${kind}s-failed`, { kind, title: bad, has: (i) => outcome[i] !== 0 });
    // An older release's failures have an outcome and no reason.
    const reasons = outcomes.map((o) => o.reason || o.name);
    const failures = new Map();
    outcomes.forEach(({ meaning, count }, i) => i > 0 && failures.set(reasons[i], { title: reasons[i], meaning, count: count + (failures.get(reasons[i])?.count ?? 0) }));
    for (const [reason, failure] of [...failures].sort((a, b) => (live() ? 0 : b[1].count - a[1].count))) {
      lists.set(`${kind}s-${reason}`, { kind, title: `${bad}: ${reason}`, has: (i) => reasons[outcome[i]] === reason, failure });
    }
    lists.set(`${kind}s-detours`, { kind, title: `${good} by detour`, has: (i) => outcome[i] === 0 && shortest[i] >= 0 && hops[i] >= 0, order: (a, b) => detour(b) - detour(a) });
  }
  lists.set("handoffs", { kind: "handoff", title: "Handoffs" });
  lists.set("events", { kind: "event", title: "Events" });
  return new Map([...lists].filter(([, list]) => kinds[list.kind].length > 0));
}
