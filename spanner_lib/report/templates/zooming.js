// Zooms and moves the picture: by wheel, drag, pinch, buttons and keys.

const MOST_ZOOM = 200;
const ZOOM_STEP = 1.6;
const DRAG_PIXELS = 5; // a pointer that moves less than this has clicked
const REST_MS = 80; // the marks get their new size once the view has been still for this long

class View {
  zoom = 1;
  onClick = () => {};
  onRest = () => {};

  constructor(svg, buttons) {
    const { width, height } = svg.viewBox.baseVal;
    Object.assign(this, { svg, width, height, x: width / 2, y: height / 2 });
    svg.tabIndex = 0;
    this.measure();
    this.listenToPointers();
    this.listenToKeys(buttons);
    svg.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    addEventListener("resize", () => this.show());
  }

  /** The length of one pixel of the screen, in the picture's units. */
  get pixel() {
    return 1 / this.svg.getScreenCTM().a;
  }

  pointAt({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
  }

  /** What was in view when it last came to rest. That may be more than the viewBox. */
  measure() {
    const { left, top, right, bottom } = this.svg.getBoundingClientRect();
    const a = this.pointAt({ clientX: left, clientY: top });
    const b = this.pointAt({ clientX: right, clientY: bottom });
    this.seen = { left: a.x, top: a.y, right: b.x, bottom: b.y, pixel: this.pixel };
  }

  holds([x, y]) {
    const { left, top, right, bottom } = this.seen;
    return x >= left && x <= right && y >= top && y <= bottom;
  }

  /** The point `fixed` stays where it is on the screen. */
  zoomBy(factor, fixed = this) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    this.x = fixed.x + ((this.x - fixed.x) * this.zoom) / zoom;
    this.y = fixed.y + ((this.y - fixed.y) * this.zoom) / zoom;
    this.zoom = zoom;
    this.show();
  }

  moveBy(right, down) {
    this.x += right * this.pixel;
    this.y += down * this.pixel;
    this.show();
  }

  /** Fills most of the view with a box. */
  fit({ x, y, width, height }) {
    Object.assign(this, { x: x + width / 2, y: y + height / 2, zoom: 1 });
    this.zoomBy(0.7 * Math.min(this.width / width, this.height / height));
  }

  show() {
    const [wide, high] = [this.width / this.zoom, this.height / this.zoom];
    this.x = Math.min(Math.max(this.x, wide / 2), this.width - wide / 2);
    this.y = Math.min(Math.max(this.y, high / 2), this.height - high / 2);
    this.svg.setAttribute("viewBox", [this.x - wide / 2, this.y - high / 2, wide, high].join(" "));
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.rest(), REST_MS);
  }

  /** This restyles every mark, which is too slow to do at each step of a gesture. */
  rest() {
    this.svg.classList.toggle("zoomed", this.zoom > 1);
    this.svg.style.setProperty("--zoom", this.zoom);
    this.svg.style.setProperty("--shrink", Math.min(this.zoom ** 0.25, 1.8) / this.zoom);
    this.measure();
    this.onRest();
  }

  onWheel(event) {
    if (this.zoom === 1 && event.deltaY >= 0) return; // the page scrolls on
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1); // other modes count lines
    this.zoomBy(ZOOM_STEP ** (-pixels / 120), this.pointAt(event));
  }

  listenToPointers() {
    const svg = this.svg;
    const pointers = new Map();
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    let hasMoved = false;
    svg.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      hasMoved = pointers.size > 0;
      pointers.set(event.pointerId, event);
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => {
      const last = pointers.get(event.pointerId);
      if (!last || (!hasMoved && apart(event, last) < DRAG_PIXELS)) return;
      hasMoved = true;
      pointers.set(event.pointerId, event);
      const other = [...pointers.values()].find((pointer) => pointer !== event);
      if (other) this.zoomBy(apart(event, other) / (apart(last, other) || 1), this.pointAt(other));
      else this.moveBy(last.clientX - event.clientX, last.clientY - event.clientY);
    });
    svg.addEventListener("pointerup", (event) => {
      if (pointers.delete(event.pointerId) && !hasMoved) this.onClick(event);
    });
    svg.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    // One finger may scroll the page, but two are ours.
    const keepPinch = (event) => event.touches.length > 1 && event.preventDefault();
    svg.addEventListener("touchmove", keepPinch, { passive: false });
  }

  listenToKeys(buttons) {
    const actions = {
      "+": () => this.zoomBy(ZOOM_STEP),
      "=": () => this.zoomBy(ZOOM_STEP),
      "-": () => this.zoomBy(1 / ZOOM_STEP),
      0: () => this.zoomBy(0),
      ArrowLeft: () => this.moveBy(-60, 0),
      ArrowRight: () => this.moveBy(60, 0),
      ArrowUp: () => this.moveBy(0, -60),
      ArrowDown: () => this.moveBy(0, 60),
    };
    for (const button of buttons) button.addEventListener("click", actions[button.value]);
    this.svg.addEventListener("keydown", (event) => {
      if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
    });
  }
}
