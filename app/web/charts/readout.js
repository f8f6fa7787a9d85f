/** The values under a chart's cursor, which the pointer or the arrow keys move. */

import { fill, h } from "../dom.js";

/** Adds the readout to a chart's element, and returns the hook that uPlot is to call. */
export function readout(element, { x, y, series }, currentPlot) {
  const box = element.appendChild(h("dl.readout", { "aria-live": "polite" }));
  const last = x.values.length - 1;
  let shown = null;

  element.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: (shown ?? last + 1) - 1, ArrowRight: (shown ?? -1) + 1 };
    const index = { ...steps, Home: 0, End: last }[event.key];
    if (index === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const value = x.values[Math.max(0, Math.min(last, index))];
    currentPlot().setCursor({ left: currentPlot().valToPos(value, "x"), top: 1 });
  });
  element.addEventListener("blur", () => currentPlot()?.setCursor({ left: -10, top: -10 }));

  return ({ cursor, over }) => {
    const index = cursor.idx ?? null;
    if (index === shown) return;
    shown = index;
    if (index === null) return void fill(box);
    const rows = [
      [x.name, x.format(x.values[index])],
      ...series
        .filter(({ label }) => label)
        .map(({ label, values, format = y.format }) => [label, format(values[index])]),
    ];
    fill(
      box,
      rows.map(([label, text]) => [h("dt", label), h("dd", text)]),
    );
    box.classList.toggle("left", cursor.left > over.clientWidth / 2);
  };
}
