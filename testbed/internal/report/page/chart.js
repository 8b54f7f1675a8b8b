
// The least of 1, 2 and 5 times a power of ten that is at least size.
function niceStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return [1, 2, 5, 10].map((m) => m * power).find((step) => step >= size * 0.999);
}

const percent = (share) => `${+(100 * share).toFixed(1)}%`;
const brief = (value) => value.toLocaleString("en", { notation: value >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 4 });
const greatest = (values, least = 0) => values.reduce((a, b) => Math.max(a, b), least);

function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) made.setAttribute(name, attributes[name]);
  made.textContent = text;
  return parent.appendChild(made);
}

// An SVG chart with axes from xMin to xMax and from 0 to yMax, which is a share unless it has a yLabel.
class Chart {
  constructor(id, { xMin = 0, xMax, yMax = 1, xLabel, yLabel = "", leastStep = 0, top = 10, xTicks = true }) {
    this.parent = element(id);
    const [width, height, left, bottom] = [this.parent.clientWidth, 200 + top, yLabel ? 62 : 44, 38];
    // The old chart holds the place until the new one is there, so the page does not scroll.
    this.svg = shape(this.parent, "svg", { width, height, role: "img", "aria-label": `${this.parent.previousElementSibling.textContent}, by ${xLabel}` });
    this.key = Object.assign(this.parent.querySelector("p") ?? document.createElement("p"), { className: "legend" });
    this.parent.replaceChildren(this.svg, this.key);
    const step = niceStep((yMax || 1) / 5);
    if (yLabel) yMax = Math.ceil((yMax || 1) / step) * step;
    this.yMax = yMax;
    this.x = (x) => left + ((x - xMin) / (xMax - xMin)) * (width - left - 14);
    this.y = (y) => height - bottom - (y / yMax) * (height - bottom - top);
    for (let y = 0; y <= yMax * 1.001; y += step) {
      this.draw("path", { d: `M${left} ${this.y(y)}H${this.x(xMax)}`, stroke: colour.line });
      this.draw("text", { x: left - 6, y: this.y(y) + 4, "text-anchor": "end" }, yLabel ? brief(y) : percent(y));
    }
    for (let x = 0; xTicks && x <= xMax * 1.001; x += Math.max(leastStep, niceStep((xMax * 70) / width))) {
      this.draw("text", { x: this.x(x), y: height - bottom + 16, "text-anchor": "middle" }, +x.toPrecision(6));
    }
    this.draw("text", { x: (left + width) / 2, y: height - 4, "text-anchor": "middle" }, xLabel);
    this.draw("text", { transform: `translate(12 ${this.y(yMax / 2)}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
  }

  draw(tag, attributes, text = "") {
    return shape(this.svg, tag, attributes, text);
  }

  line(points, stroke = colour.blue, dashes = "") {
    this.draw("polyline", { points: points.map(([x, y]) => [this.x(x), this.y(y)]).join(" "), fill: "none", stroke, "stroke-width": 2, "stroke-dasharray": dashes });
  }

  bar(from, to, y, fill, base = 0) {
    return this.draw("rect", { x: this.x(from), y: this.y(y), width: this.x(to) - this.x(from), height: this.y(base) - this.y(y), fill });
  }
}

// A chart over the run's time, with its events.
class TimeChart extends Chart {
  constructor(id, network, options = {}) {
    const end = network.end || 1;
    const events = network.events.filter((e) => e.action !== "absent" && e.time <= end);
    super(id, { xMax: end, xLabel: "time (s)", top: events.length ? 24 : 10, ...options });
    // Events of one kind at one time are one mark; a label is left out where it would cover the last.
    const marks = new Map();
    for (const event of events) {
      const key = `${event.action} ${event.time}`;
      marks.set(key, { ...event, count: (marks.get(key)?.count ?? 0) + 1 });
    }
    let free = 0;
    for (const { time, action, count } of marks.values()) {
      const [x, text] = [this.x(time), count > 1 ? `${action} ×${count}` : action];
      this.draw("path", { d: `M${x} ${this.y(0)}V${this.y(this.yMax) - 6}`, stroke: colour.red, "stroke-dasharray": "3 3", opacity: marks.size > 30 ? 0.35 : 1 });
      if (x - 3.5 * text.length < free) continue;
      this.draw("text", { x: Math.min(x, this.x(end) + 14 - 3.5 * text.length), y: 13, "text-anchor": "middle" }, text);
      free = x + 3.5 * text.length;
    }
    this.explain = (entries) => legend(this.key, marks.size ? [...entries, ["┆", colour.red, "events"]] : entries);
  }
}
