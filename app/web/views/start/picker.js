/** Takes files from the browser's dialog, or dropped anywhere on the page. */

import { fill, h } from "../../dom.js";
import { counted } from "../../format.js";

const MAX_NAMES = 3;

export function filePicker(onChoice, signal) {
  const names = h("ul.names");
  const input = h("input", { type: "file", name: "file", multiple: true });
  const zone = h(
    "label.dropzone",
    input,
    h("b", "Drop quote files, or browse"),
    h("span.note", "CSV, JSON, xlsx, Parquet or zip. One day or many."),
  );

  function choose(list) {
    const files = [...list];
    input.value = ""; // so that the same file, once mended, can be chosen again
    if (!files.length) return;
    const rest = files.length - MAX_NAMES;
    fill(
      names,
      files.slice(0, MAX_NAMES).map(({ name }) => h("li", name)),
      rest > 0 && h("li.note", `and ${counted(rest, "more file")}`),
    );
    onChoice(files);
  }

  function onDrag(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.toggle("active", event.type === "dragover");
    if (event.type === "drop") choose(event.dataTransfer.files);
  }

  input.addEventListener("change", () => choose(input.files));
  for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, onDrag, { signal });
  return h("div.field", { "data-path": "file" }, zone, names);
}
