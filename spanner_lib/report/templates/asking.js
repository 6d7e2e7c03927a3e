// The form that asks for a route, and its answer. Ids and names only ever become text nodes.

const SUGGESTIONS = 20;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const figure = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 10 }).format;

class Questions {
  chosen = [undefined, undefined]; // the trip's two vertices
  failed = new Set(); // links

  /** Without a picture there is no `overlay`. */
  constructor(form, network, overlay) {
    Object.assign(this, { form, network, overlay, router: new Router(network) });
    this.fields = [form.elements.from, form.elements.to];
    this.problems = ["", ""];
    this.fields.forEach((field, end) => {
      field.addEventListener("input", () => this.suggest(field));
      field.addEventListener("change", () => this.read(end));
    });
    form.addEventListener("submit", (event) => event.preventDefault());
    const { swap, fail, clear, fit } = form.elements;
    swap.addEventListener("click", () => this.choose(this.chosen[1], this.chosen[0]));
    fail.addEventListener("click", () => this.toggleByButton(this.linkOfChosen()));
    fit?.addEventListener("click", () => overlay.zoomToMarks());
    clear.addEventListener("click", () => {
      this.failed.clear();
      this.choose();
    });
    if (overlay) {
      overlay.view.onClick = (event) => this.click(overlay.find(event));
      overlay.view.svg.addEventListener("pointermove", (event) => event.buttons || this.point(event));
    }
    this.choose();
  }

  called(vertex) {
    const [id, name] = [this.network.ids[vertex], this.network.names?.[vertex]];
    return name ? `${name} (${id})` : id;
  }

  linkCalled(link) {
    return `${this.called(this.network.low[link])} – ${this.called(this.network.high[link])}`;
  }

  linkOfChosen() {
    const { low, high } = this.network;
    const [a, b] = [Math.min(...this.chosen), Math.max(...this.chosen)];
    return low.findIndex((vertex, link) => vertex === a && high[link] === b);
  }

  suggest(field) {
    const [typed, all] = [field.value.toLowerCase(), this.network.ids.map((_, v) => this.called(v))];
    const found = all.filter((text) => text.toLowerCase().includes(typed)).slice(0, SUGGESTIONS);
    field.list.replaceChildren(...found.map((value) => element("option", { value })));
  }

  /** An id comes first, since a name may be spelled like another vertex's id. */
  matches(text) {
    const { ids, names } = this.network;
    const loose = text.trim().toLowerCase();
    const tests = [
      (v) => ids[v] === text,
      (v) => this.called(v) === text,
      (v) => [ids[v], names?.[v], this.called(v)].some((own) => own?.toLowerCase() === loose),
    ];
    return tests.map((test) => [...ids.keys()].filter(test)).find((found) => found.length) ?? [];
  }

  read(end) {
    const text = this.fields[end].value;
    const found = text ? this.matches(text) : [];
    this.chosen[end] = found.length === 1 ? found[0] : undefined;
    this.problems[end] = "";
    if (found.length > 1) {
      const examples = found.slice(0, 3).map((vertex) => this.called(vertex)).join(" or ");
      this.problems[end] = `${found.length} are called “${text}”. Give an id, as in ${examples}.`;
    } else if (text && !found.length) {
      this.problems[end] = `Nothing that has a link is called “${text}”.`;
    }
    this.answer();
  }

  choose(from, to) {
    this.chosen = [from, to];
    this.problems = ["", ""];
    this.chosen.forEach((v, end) => (this.fields[end].value = v === undefined ? "" : this.called(v)));
    this.answer();
  }

  click({ vertex, link }) {
    const [from, to] = this.chosen;
    if (link !== undefined) this.toggle(link);
    else if (vertex === undefined) return;
    else if (from === undefined) this.choose(vertex, to);
    else if (to === undefined) this.choose(from, vertex);
    else this.choose(vertex);
  }

  /** Says what a click would do. */
  point(event) {
    const { vertex, link } = this.overlay.find(event);
    let words = vertex === undefined ? "" : `Choose ${this.called(vertex)}`;
    if (link !== undefined) words = this.buttonWords(link);
    document.getElementById("pointed").textContent = words;
    this.overlay.view.svg.style.cursor = words && "pointer";
  }

  buttonWords(link) {
    return `${this.failed.has(link) ? "Restore" : "Fail"} ${this.linkCalled(link)}`;
  }

  toggle(link) {
    if (!this.failed.delete(link)) this.failed.add(link);
    this.answer();
  }

  /** The button is gone afterwards, so the keyboard's focus moves to the new answer. */
  toggleByButton(link) {
    this.toggle(link);
    document.getElementById("answer").focus({ preventScroll: true });
  }

  button(link) {
    const onclick = () => this.toggleByButton(link);
    const properties = { type: "button", ariaLabel: this.buttonWords(link), onclick };
    return element("button", properties, this.failed.has(link) ? "Restore" : "Fail");
  }

  /** A route as a sentence and a list of its vertices. `usual` is the one with nothing failed. */
  describe(id, title, from, to) {
    const route = this.router.route(from, to, this.failed);
    const usual = this.failed.size ? this.router.route(from, to) : route;
    const size = ({ high, hops }) => `${figure(high)} in ${figure(hops)} hop${hops === 1 ? "" : "s"}`;
    const summary = element("p", {}, element("b", {}, route ? `Length ${size(route)}.` : "No route."));
    if (route?.hops > this.router.maxHops) {
      summary.append(` That is beyond the limit on hops, which is ${this.router.maxHops}.`);
    }
    if (usual && hopsOf(usual).some((hop) => this.failed.has(hop.link))) {
      summary.append(` With nothing failed, it is ${size(usual)}.`);
    }
    const hops = route ? hopsOf(route) : [];
    const stop = (vertex, ...rest) => element("li", {}, element("code", {}, this.called(vertex)), ...rest);
    const list = element("ol", { className: "stops" }, ...(route ? [stop(from)] : []));
    for (const { vertex, weight, link } of hops) {
      list.append(stop(vertex, element("span", {}, `+${figure(weight)}`), this.button(link)));
    }
    const block = element("div", { id }, element("h3", {}, title), summary, list);
    const stops = [from, ...hops.map((hop) => hop.vertex)];
    return { id, block, stops, links: hops.map((hop) => hop.link) };
  }

  answer() {
    const { low, high, up, is_roundtrip } = this.network;
    const [from, to] = this.chosen;
    const [failed, routes] = [[...this.failed], []];
    let ends = this.chosen.filter((vertex) => vertex !== undefined);
    if (ends.length === 2) {
      routes.push(this.describe("there", `${this.called(from)} → ${this.called(to)}`, from, to));
      if (is_roundtrip && from !== to) routes.push(this.describe("back", "The way back", to, from));
    }
    if (failed.length) {
      const link = failed.at(-1);
      const pair = up[link] === null ? [high[link], low[link]] : [low[link], high[link]];
      const title = `In place of ${pair.map((vertex) => this.called(vertex)).join(" → ")}`;
      if (!pair.every((vertex) => ends.includes(vertex))) routes.push(this.describe("detour", title, ...pair));
      if (!ends.length) ends = pair;
    }
    const failures = failed.map((link) =>
      element("li", {}, element("span", {}, `Failed: ${this.linkCalled(link)}`), this.button(link)),
    );
    document.getElementById("answer").replaceChildren(
      ...this.problems.filter(Boolean).map((text) => element("p", { className: "problem" }, text)),
      element("ul", { className: "stops", id: "failed" }, ...failures),
      ...routes.map((route) => route.block),
    );
    const link = this.linkOfChosen();
    this.form.elements.fail.hidden = link < 0 || this.failed.has(link);
    const lines = Object.fromEntries(routes.map((route) => [route.id, route.links]).reverse());
    this.overlay?.draw({ lines: { ...lines, failed }, ends, stops: routes.flatMap((r) => r.stops) });
  }
}

document.body.classList.add("live");
const picture = document.querySelector("svg.graph");
const view = picture && new View(picture, document.querySelectorAll(".zoom button"));
const form = document.getElementById("ask");
if (form) {
  const network = JSON.parse(document.getElementById("network").textContent);
  new Questions(form, network, view && new Overlay(view, network));
}
