
// Shows a chart's section if there is something to draw, and says whether there is.
function wanted(id, has) {
  element(id).closest("section").hidden = !has;
  return has;
}

// Draws the share of trips that ended well, of those whose outcome counts.
function drawShare(id, network, { time, outcome }, counts, meaning) {
  const chart = new TimeChart(id, network);
  const end = network.end || 1;
  const step = niceStep(end / Math.max(1, Math.min(100, time.length / 20)));
  const bins = Array.from({ length: Math.ceil(end / step) }, () => ({ good: 0, all: 0 }));
  time.forEach((t, i) => {
    const bin = bins[Math.max(0, Math.min(bins.length - 1, Math.floor(t / step)))];
    bin.all += counts(outcome[i]);
    bin.good += outcome[i] === 0;
  });
  chart.line(bins.flatMap((bin, i) => (bin.all ? [i, i + 1].map((edge) => [Math.min(end, edge * step), bin.good / bin.all]) : [])));
  chart.explain([["━", colour.blue, `${meaning} in each ${+step.toPrecision(3)} s`]]);
}

function drawHops(id, hops, shortest, target) {
  const longest = greatest(hops, 1);
  const step = Math.max(1, niceStep(longest / 40));
  const shares = [hops, shortest].map((values) => {
    const bins = new Array(Math.floor(longest / step) + 1).fill(0);
    for (const value of values) if (value >= 0) bins[Math.min(bins.length - 1, Math.floor(value / step))] += 1 / hops.length;
    return bins;
  });
  const yMax = Math.min(1, Math.ceil(greatest(shares.flat(), 0.01) * 20) / 20);
  const chart = new Chart(id, { xMin: -0.5, xMax: shares[0].length * step - 0.5, yMax, xLabel: "radio hops", leastStep: 1 });
  shares.forEach((bins, side) =>
    bins.forEach((share, i) => {
      const from = (i + 0.1 + 0.4 * side) * step - 0.5;
      chart.bar(from, from + 0.4 * step, share, [colour.blue, colour.orange][side]);
    }),
  );
  legend(chart.key, [["■", colour.blue, "taken (left)"], ["■", colour.orange, `shortest to the same ${target} (right)`]]);
}

function drawLatency(id, latencies, xLabel, meaning) {
  const sorted = Float64Array.from(latencies).sort();
  const at = (share) => sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)];
  const xMax = Math.min(at(1), 1.5 * at(0.99)) || 1;
  const chart = new Chart(id, { xMax, xLabel });
  const shareUpTo = (x) => countUpTo(sorted.length, (i) => sorted[i], x) / sorted.length;
  chart.line(Array.from({ length: 401 }, (_, i) => [(i * xMax) / 400, shareUpTo((i * xMax) / 400)]));
  legend(chart.key, [["━", colour.blue, `${meaning}; the slowest took ${at(1)} ms`]]);
}

function drawGoodput(network) {
  const { flows } = network;
  const chart = new TimeChart("goodput", network, { yMax: greatest(flows.map((flow) => greatest(flow.mbit))), yLabel: "goodput (Mbit/s)" });
  const dashes = [["━", ""], ["╍", "7 2"], ["┅", "2 2"]];
  flows.forEach(({ time, mbit, span }, i) =>
    chart.line(time.flatMap((t, j) => [t, t + span].map((edge) => [Math.min(network.end, edge), mbit[j]])), series(i), dashes[i % 3][1]),
  );
  const entries = flows.slice(0, 21).map((flow, i) => [dashes[i % 3][0], series(i), flow.name]);
  chart.explain([...entries, ["", "", `${count(flows.length, "flow")}, over spans of ${flows[0].span} s`]]);
}

function drawGaps(replay) {
  const { network } = replay;
  const ended = network.handoffs.filter((handoff) => handoff.to >= 0);
  const chart = new TimeChart("gaps", network, { yMax: greatest(ended.map((handoff) => handoff.gap)), yLabel: "gap (ms)" });
  network.handoffs.forEach(({ time, gap, to, leaf }, i) => {
    const [x, y] = [chart.x(time), chart.y(to < 0 ? chart.yMax : gap)];
    const dot = to < 0 ? chart.draw("path", { d: `M${x} ${y - 5}l5 9h-10z`, fill: colour.red }) : chart.draw("circle", { cx: x, cy: y, r: 3.5, fill: colour.green, opacity: 0.75 });
    shape(dot, "title", {}, `${network.nodes[leaf].name}: ${gap} ms`);
    dot.onclick = () => replay.reveal(() => replay.choose("handoff", i));
  });
  const entries = [["●", colour.green, "a handoff, at the time its gap began"]];
  chart.explain(ended.length < network.handoffs.length ? [...entries, ["▲", colour.red, "one that never ended"]] : entries);
}

function drawBytes(replay) {
  const { nodes, classes } = replay.network;
  const totals = nodes.map((node) => (node.sent ?? []).reduce((a, b) => a + b, 0));
  const order = [...nodes.keys()].sort((a, b) => totals[b] - totals[a]);
  const chart = new Chart("bytes", { xMax: nodes.length, yMax: totals[order[0]], xLabel: "nodes, the busiest first", yLabel: "bytes sent", xTicks: false });
  const width = chart.x(1) - chart.x(0);
  order.forEach((node, place) => {
    const { name, sent = [] } = nodes[node];
    let base = 0;
    sent.forEach((bytes, i) => {
      const bar = chart.bar(place, place + (width > 4 ? 0.85 : 1), base + bytes, series(i), base);
      shape(bar, "title", {}, `${name}: ${count(bytes, "byte")}, ${classes[i]}`);
      bar.onclick = () => replay.reveal(() => replay.follow(node));
      base += bytes;
    });
    if (width > 7 * name.length) chart.draw("text", { x: chart.x(place + 0.42), y: chart.y(0) + 16, "text-anchor": "middle" }, name);
  });
  legend(chart.key, [...classes.map((name, i) => ["■", series(i), name]), ["", "", `${nodes[order[0]].name} sent the most, ${count(totals[order[0]], "byte")}`]]);
}

function drawCharts(replay) {
  const { network } = replay;
  const { lookups, probes } = network;
  const good = (trips, column) => trips[column].filter((_, i) => trips.outcome[i] === 0);
  const [found, delivered] = [lookups, probes].map((trips) => trips.outcome.includes(0));
  const hadPath = (outcome) => probes.outcomes[outcome].name !== "partitioned";
  const sample = probes.every > 1 ? ` (of a sample of 1 in ${probes.every})` : "";
  // Sections share rows, so all are shown or hidden before any is measured.
  const charts = [
    ["success", lookups.time.length, () => drawShare("success", network, lookups, () => true, "the share found, of the lookups issued")],
    ["hops", found, () => drawHops("hops", good(lookups, "hops"), good(lookups, "shortest"), "holder")],
    ["latency", found, () => drawLatency("latency", good(lookups, "latency"), "latency (ms)", "the share answered by then, of those found")],
    ["delivery", probes.time.length, () => drawShare("delivery", network, probes, hadPath, `the share delivered${sample}, of the probes that had a path`)],
    ["probe-hops", delivered, () => drawHops("probe-hops", good(probes, "hops"), good(probes, "shortest"), "node")],
    ["delay", delivered, () => drawLatency("delay", good(probes, "latency"), "delay (ms)", "the share that had arrived by then, of those delivered")],
    ["goodput", network.flows.length, () => drawGoodput(network)],
    ["gaps", network.handoffs.length, () => drawGaps(replay)],
    ["bytes", network.classes.length, () => drawBytes(replay)],
    ["load", network.nodes.some((node) => node.load > 0), () => drawLoad(network)],
  ];
  for (const [, , draw] of charts.filter(([id, has]) => wanted(id, has))) draw();
}
