
readColours();
const replay = new Replay();
const steering = new Steering(replay);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function unpack(page) {
  const text = atob(page.getElementById("data").textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const data = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const network = new Network(await new Response(data).json());
  if (replay.network?.laidOut) network.nodes.forEach((node, i) => (node.track = replay.network.nodes[i].track));
  network.laidOut = replay.network?.laidOut;
  if (network.nodes.some((node) => node.track.length === 0)) layOut(network);
  return network;
}

function show(network) {
  steering.offer();
  replay.show(network);
  drawCharts(replay);
  document.body.dataset.drawn = "true";
}

// Takes the parts that have changed from a later page. The parts themselves stay, and with them their scroll.
function takeParts(page) {
  Object.assign(element("verdict").dataset, page.getElementById("verdict").dataset);
  for (const part of document.querySelectorAll("[data-part]")) {
    const later = page.getElementById(part.id);
    if (part.innerHTML !== later.innerHTML) part.replaceChildren(...later.childNodes);
  }
}

// Fetches the page again for as long as the run goes on or is held.
async function followPage() {
  while (live()) {
    await pause(1000);
    const text = await fetch(location.pathname + location.search).then((response) => (response.ok ? response.text() : ""), () => null);
    if (text === null) {
      element("verdict").querySelector(".badge").textContent = "! The run has ended; see report.html in its results folder";
      element("verdict").dataset.live = element("verdict").dataset.steer = false;
      return steering.offer();
    }
    if (text === "") continue;
    const page = new DOMParser().parseFromString(text, "text/html");
    const network = await unpack(page);
    takeParts(page);
    show(network);
  }
}

// The status is newer than the page, and goes on past the scenario's end.
async function followStatus() {
  for (; live(); await pause(200)) {
    if (!replay.atEdge || document.hidden) continue;
    const asked = performance.now();
    const reply = await fetch("status").then((response) => response.json()).catch(() => ({}));
    if (!reply.status || asked < steering.sent) continue;
    replay.status = reply.status;
    replay.seek(replay.network.time);
  }
}

function redraw() {
  if (!replay.network) return;
  readColours();
  replay.resize();
  replay.draw();
  drawCharts(replay);
}

addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
unpack(document).then(show).then(() => Promise.all([followPage(), followStatus()]));
