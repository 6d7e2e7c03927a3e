// Finds what a pointer is at in the picture, and draws routes and failed links over it.

const REACH = { mouse: 7, other: 14 }; // how near a pointer must come, in pixels
const FEW_VERTICES = 60; // if no more are in a zoomed view, each gets a label

/** The straight pieces of a path of "M" and "l" commands, each as [x, y, right, down]. */
function piecesOf(path) {
  const pieces = [];
  let [x, y] = [0, 0];
  for (const [, command, a, b] of path.matchAll(/([Ml])(\S+) ([^Ml]+)/g)) {
    if (command === "l") pieces.push([x, y, +a, +b]);
    [x, y] = command === "l" ? [x + +a, y + +b] : [+a, +b];
  }
  return pieces;
}

function distanceTo(point, [x, y, right = 0, down = 0]) {
  const along = ((point.x - x) * right + (point.y - y) * down) / (right ** 2 + down ** 2 || 1);
  const share = Math.min(Math.max(along, 0), 1);
  return Math.hypot(x + share * right - point.x, y + share * down - point.y);
}

class Overlay {
  marks = { lines: {}, ends: [], stops: [] };

  constructor(view, network) {
    Object.assign(this, { view, network });
    this.group = this.add(view.svg, "g", { class: "overlay" });
    view.onRest = () => this.draw(this.marks);
  }

  add(parent, tag, attributes) {
    const element = document.createElementNS(this.view.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return parent.appendChild(element);
  }

  pathOf(link) {
    const { courses, places, low, high } = this.network;
    const [a, b] = [places[low[link]], places[high[link]]];
    return courses[link] ?? (a && b ? `M${a[0]} ${a[1]}l${b[0] - a[0]} ${b[1] - a[1]}` : "");
  }

  /** The nearest vertex within reach of a pointer, or else the nearest link. */
  find(event) {
    const point = this.view.pointAt(event);
    const nearest = (shapes) => {
      let [found, least] = [undefined, (REACH[event.pointerType] ?? REACH.other) * this.view.pixel];
      shapes.forEach((pieces, number) => {
        for (const piece of pieces) {
          const distance = distanceTo(point, piece);
          if (distance < least) [found, least] = [number, distance];
        }
      });
      return found;
    };
    this.dots ??= this.network.places.map((place) => (place ? [place] : []));
    this.lines ??= this.network.low.map((_, link) => piecesOf(this.pathOf(link)));
    const vertex = nearest(this.dots);
    return vertex === undefined ? { link: nearest(this.lines) } : { vertex };
  }

  /** `lines` holds the links for each class of style.css. `ends` and `stops` are vertices. */
  draw(marks) {
    const { lines, ends, stops } = (this.marks = marks);
    const { places } = this.network;
    this.group.replaceChildren();
    for (const [kind, links] of Object.entries(lines)) {
      const d = links.map((link) => this.pathOf(link)).join("");
      if (d) for (const name of ["halo", kind]) this.add(this.group, "path", { class: name, d });
    }
    for (const [vertices, name, size] of [[stops, "stop", 7], [ends, "end", 15]]) {
      const d = vertices.filter((v) => places[v]).map((v) => `M${places[v].join(" ")}h0`).join("");
      if (d) this.add(this.group, "path", { class: name, d, "stroke-width": size });
    }
    const isSeen = (vertex) => places[vertex] && this.view.holds(places[vertex]);
    const seen = this.view.zoom > 1 ? [...places.keys()].filter(isSeen) : [];
    const labelled = [...ends, ...stops].filter(isSeen);
    if (seen.length <= FEW_VERTICES) labelled.push(...seen);
    this.view.svg.classList.toggle("relabelled", labelled.length > 0);
    this.label(labelled);
  }

  /** In order of importance. A label that would cover an earlier one is left out. */
  label(vertices) {
    const { places, names, ids } = this.network;
    const [size, box, taken] = [13 * this.view.seen.pixel, this.view.seen, []];
    for (const vertex of vertices) {
      const letters = [...(names?.[vertex] || ids[vertex])];
      if (letters.length > 20) letters.splice(10, letters.length - 19, "…");
      const half = 0.32 * size * letters.length;
      const x = Math.min(Math.max(places[vertex][0], box.left + half), box.right - half);
      const y = Math.max(places[vertex][1] - 0.8 * size, box.top + size);
      if (taken.some((o) => Math.abs(o.x - x) < o.half + half && Math.abs(o.y - y) < size)) continue;
      taken.push({ x, y, half });
      const text = this.add(this.group, "text", { x, y, "text-anchor": "middle" });
      text.style.fontSize = `${size}px`;
      text.textContent = letters.join("");
    }
  }

  zoomToMarks() {
    const boxes = [...this.group.querySelectorAll("path")].map((path) => path.getBBox());
    if (!boxes.length) return;
    const [x, y] = [Math.min(...boxes.map((b) => b.x)), Math.min(...boxes.map((b) => b.y))];
    const width = Math.max(...boxes.map((b) => b.x + b.width)) - x;
    this.view.fit({ x, y, width, height: Math.max(...boxes.map((b) => b.y + b.height)) - y });
  }
}
