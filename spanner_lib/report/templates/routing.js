// Finds the route that problem/routing.py finds, among ties too: the one with the least key
// (length, hops, tags). The length is an exact sum of two doubles, `high` and `low`.
// Routes grow backwards from the target, as they do there, so that even any rounding is the same.

/** A fixed random number for the link at this position. Their sum decides among equal routes. */
function tagOf(link) {
  let x = Math.imul(link + 1, 0x9e3779b1);
  x ^= x >>> 15;
  x = Math.imul(x, 0x85ebca6b);
  return (x ^ (x >>> 13)) >>> 0;
}

/** A route is its first vertex and link, its key, and the `rest` after that link. */
function extended(route, { from, link, weight }) {
  const sum = route.high + weight;
  const part = sum - route.high;
  const error = route.low + (route.high - (sum - part) + (weight - part));
  const high = sum + error;
  const [hops, tags] = [route.hops + 1, route.tags + tagOf(link)];
  return { vertex: from, link, weight, rest: route, high, low: error - (high - sum), hops, tags };
}

function isBetter(a, b) {
  return !b || (a.high - b.high || a.low - b.low || a.hops - b.hops || a.tags - b.tags) < 0;
}

/** Each hop's link and weight, and the vertex that it leads to. */
function hopsOf(route) {
  const hops = [];
  for (; route.rest; route = route.rest) {
    hops.push({ vertex: route.rest.vertex, link: route.link, weight: route.weight });
  }
  return hops;
}

/** A binary heap of routes, with the best on top. */
class Heap {
  routes = [];

  push(route) {
    let at = this.routes.length;
    for (; at && isBetter(route, this.routes[(at - 1) >> 1]); at = (at - 1) >> 1) {
      this.routes[at] = this.routes[(at - 1) >> 1];
    }
    this.routes[at] = route;
  }

  pop() {
    const routes = this.routes;
    const [best, last] = [routes[0], routes.pop()];
    let at = 0;
    for (let child = 1; child < routes.length; at = child, child = 2 * at + 1) {
      if (child + 1 < routes.length && isBetter(routes[child + 1], routes[child])) child++;
      if (!isBetter(routes[child], last)) break;
      routes[at] = routes[child];
    }
    if (routes.length) routes[at] = last;
    return best;
  }
}

class Router {
  /** `network` is what report/questions.py writes. */
  constructor(network) {
    this.maxHops = network.max_hops ?? Infinity;
    this.nonRelays = new Set(network.non_relays);
    this.edgesInto = network.ids.map(() => []);
    network.low.forEach((low, link) => {
      const [high, up, down] = [network.high[link], network.up[link], network.down[link]];
      if (up !== null) this.edgesInto[high].push({ from: low, link, weight: up });
      if (down !== null) this.edgesInto[low].push({ from: high, link, weight: down });
    });
  }

  /** The best route within the limit on hops, or else the best of all, or else undefined. */
  route(from, to, failed = new Set()) {
    const start = { vertex: to, high: 0, low: 0, hops: 0, tags: 0 };
    const best = this.shortest(start, from, failed);
    return (best?.hops > this.maxHops && this.withinLimit(start, from, failed)) || best;
  }

  /** Dijkstra's search. */
  shortest(start, from, failed) {
    const best = new Map([[start.vertex, start]]);
    const heap = new Heap();
    for (let route = start; route; route = heap.pop()) {
      if (route !== best.get(route.vertex)) continue;
      if (route.vertex === from) return route;
      for (const longer of this.improve(best, route, failed)) heap.push(longer);
    }
  }

  /** Bellman and Ford's search, with one round for each hop. */
  withinLimit(start, from, failed) {
    const best = new Map([[start.vertex, start]]);
    let newest = [start];
    for (let hop = 0; hop < this.maxHops && newest.length; hop++) {
      newest = newest.flatMap((route) => this.improve(best, route, failed));
      newest = newest.filter((route) => route === best.get(route.vertex));
    }
    return best.get(from);
  }

  /** Extends a route by each edge, and records and returns the results that are the best so far. */
  improve(best, route, failed) {
    if (route.hops && this.nonRelays.has(route.vertex)) return [];
    const better = this.edgesInto[route.vertex]
      .filter((edge) => !failed.has(edge.link))
      .map((edge) => extended(route, edge))
      .filter((longer) => isBetter(longer, best.get(longer.vertex)));
    for (const longer of better) best.set(longer.vertex, longer);
    return better;
  }
}
