// Choosing from the front. The plots are pictures, and each knows where its designs lie in it.
(() => {
  const REACH = { mouse: 16, touch: 32 }; // pixels from a design that still count as on it
  const phone = matchMedia("(max-width: 640px)");
  // What the reader chose. It outlasts each new version of a live page.
  const chosen = { id: null, limits: {} };
  let redraw = () => {};

  function element(tag, ...content) {
    const made = document.createElement(tag);
    made.append(...content);
    return made;
  }

  // To a design's mark, which is one point, or a line through several.
  function distance(points, x, y) {
    let least = Infinity;
    points.forEach(([x0, y0], at) => {
      const [x1, y1] = points[at + 1] ?? points[at];
      const [dx, dy] = [x1 - x0, y1 - y0];
      const along = ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1);
      const share = Math.max(0, Math.min(1, along));
      least = Math.min(least, Math.hypot(x0 + share * dx - x, y0 + share * dy - y));
    });
    return least;
  }

  function trace(pen, points, radius) {
    pen.beginPath();
    if (points.length > 1) points.forEach((point) => pen.lineTo(...point));
    else pen.arc(...points[0], radius, 0, 2 * Math.PI);
    pen.stroke();
  }

  function attach() {
    const root = document.getElementById("chooser");
    redraw = () => {};
    if (!root) return;
    const find = (selector) => root.querySelector(selector);
    const { designs, names, variables, preferred } = JSON.parse(find("script").textContent);
    const inputs = [...root.querySelectorAll("input")];
    const list = find("#designs");
    const rows = [...list.querySelectorAll("tbody tr")];
    const plots = [...root.querySelectorAll("canvas")].map((canvas) => ({
      canvas,
      layouts: JSON.parse(canvas.dataset.marks),
    }));
    const indexOf = (id) => designs.findIndex((design) => design.id === id);
    let kept = [];
    let selected = -1;
    let shown = null;

    function marksOf({ canvas, layouts }) {
      const { width, height } = canvas.getBoundingClientRect();
      const layout = layouts.at(phone.matches ? -1 : 0);
      return (at) => layout[at].map(([x, y]) => [x * width, y * height]);
    }

    function draw(plot) {
      const { canvas } = plot;
      const { width, height } = canvas.getBoundingClientRect();
      [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
      const [pen, marks] = [canvas.getContext("2d"), marksOf(plot)];
      pen.scale(devicePixelRatio, devicePixelRatio);
      if (kept.length < designs.length) {
        pen.fillStyle = "rgb(255 255 255 / 0.5)";
        pen.fillRect(0, 0, width, height);
        pen.strokeStyle = "#12497a";
        pen.lineWidth = marks(0).length > 1 ? 1 : 3.5;
        for (const at of kept) trace(pen, marks(at), 1.75);
      }
      if (shown < 0) return;
      [pen.strokeStyle, pen.lineWidth] = ["#1d2733", 2.5];
      trace(pen, marks(shown), 9);
    }

    function describe(design) {
      const [objectives, inputsEnd] = [inputs.length, inputs.length + variables];
      const entries = design.shown.map(([name, text, note]) =>
        element("div", element("dt", names[name]), element("dd", text, element("small", note))),
      );
      const groups = [[0, objectives], [objectives, inputsEnd], [inputsEnd]];
      const name = design.name[0].toUpperCase() + design.name.slice(1);
      return [
        element("h3", name, design.id === preferred ? ", the compromise" : ""),
        ...groups.map((group) => element("dl", ...entries.slice(...group))),
      ];
    }

    function show(at) {
      if (at === shown) return;
      shown = at;
      const panel = find("#design");
      panel.replaceChildren(...(at < 0 ? [] : describe(designs[at])));
      // It never shrinks, or else the plots below would jump back and forth under the pointer.
      panel.style.minHeight = `${panel.offsetHeight}px`;
      plots.forEach(draw);
    }

    function select(at) {
      rows[selected]?.removeAttribute("aria-current");
      selected = at;
      rows[at]?.setAttribute("aria-current", "true");
      show(at);
    }

    function choose(at) {
      chosen.id = designs[at].id;
      select(at);
      // Only the table scrolls, so that the plot stays under the pointer.
      const [row, box] = [rows[at], list].map((each) => each.getBoundingClientRect());
      const top = box.top + list.querySelector("thead").offsetHeight;
      list.scrollTop += Math.min(0, row.top - top) + Math.max(0, row.bottom - box.bottom);
    }

    function filter() {
      const tests = inputs.map((input) => {
        const text = input.value.trim().replace("−", "-");
        const [limit, sign] = [Number(text), Number(input.dataset.sign)];
        input.setAttribute("aria-invalid", Number.isNaN(limit));
        // A value that the table rounds to the limit meets it.
        const meets = (value) => sign * value <= sign * limit;
        return (value) =>
          !text || Number.isNaN(limit) || meets(value) || meets(Number(value.toPrecision(6)));
      });
      kept = [];
      designs.forEach((design, at) => {
        rows[at].hidden = !tests.every((test, which) => test(design.values[which]));
        if (!rows[at].hidden) kept.push(at);
      });
      const flawed = find("[aria-invalid=true]");
      find("#count").textContent = flawed
        ? `“${flawed.value}” is not a number like 2.5 or 1e-3, so that limit is not applied.`
        : `${kept.length.toLocaleString("en")} of ${designs.length.toLocaleString("en")} within the limits.`;
      shown = null;
      const wanted = [chosen.id, preferred].map(indexOf).find((at) => kept.includes(at));
      select(wanted ?? kept[0] ?? -1);
    }

    function nearest(plot, event) {
      const { left, top } = plot.canvas.getBoundingClientRect();
      const marks = marksOf(plot);
      let [found, least] = [-1, REACH[event.pointerType] ?? REACH.mouse];
      for (const at of kept) {
        const away = distance(marks(at), event.clientX - left, event.clientY - top);
        if (away < least) [found, least] = [at, away];
      }
      return found;
    }

    function step(event) {
      const place = kept.indexOf(selected);
      const moves = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 };
      const jumps = { PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };
      const move = moves[event.key] ?? jumps[event.key];
      if (!move || !kept.length || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      choose(kept[Math.max(0, Math.min(kept.length - 1, place + move))]);
    }

    for (const plot of plots) {
      const { canvas } = plot;
      canvas.onpointermove = (event) => {
        if (event.pointerType === "touch") return;
        const at = nearest(plot, event);
        canvas.style.cursor = at < 0 ? "" : "pointer";
        show(at < 0 ? selected : at);
      };
      canvas.onpointerleave = () => show(selected);
      // A swipe that scrolls the page ends in no such event.
      canvas.onpointerup = (event) => {
        const at = nearest(plot, event);
        if (at >= 0) choose(at);
      };
      canvas.onkeydown = step;
    }
    list.onkeydown = step;
    rows.forEach((row, at) => (row.onclick = () => choose(at)));
    for (const input of inputs) {
      input.value = chosen.limits[input.id] ?? "";
      input.oninput = () => {
        chosen.limits[input.id] = input.value;
        filter();
      };
    }
    for (const part of root.querySelectorAll(".scripted")) part.hidden = false;
    redraw = () => plots.forEach(draw);
    filter();
  }

  addEventListener("resize", () => redraw());
  addEventListener("load", () => redraw());
  document.addEventListener("DOMContentLoaded", attach);
  document.addEventListener("asktell:refreshed", attach);
})();
