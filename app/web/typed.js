/** Reads typed numbers. What could mean two things is refused, at the field that `path` names. */

import { Problem } from "./service/api.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)$/;

export function readNumber(path, text) {
  const ascii = text.replace("−", "-");
  if (NUMBER.test(ascii) && Number.isFinite(Number(ascii))) return Number(ascii);
  const fault = text ? `“${text}” is not a number` : "a number is needed";
  throw Problem.at(path, `${fault}; write it like 17 or 17.25`);
}

/**
 * Numbers with spaces, commas or semicolons between them. A list that uses both bare commas and
 * something else, as "17,5 20" does, may well have decimal commas.
 */
export function readNumbers(path, text) {
  const items = text.split(/,?\s+|;/).filter(Boolean);
  const numbers = items.length === 1 ? items[0].split(",") : items;
  const read = numbers.filter(Boolean).map((item) => readNumber(path, item.replace(/,$/, "")));
  if (!read.length) throw Problem.at(path, "at least one number is needed");
  return read;
}
