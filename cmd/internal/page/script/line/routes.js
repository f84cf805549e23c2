// Calls the page's routes by name, with the types that are generated from their Go structs.

/** @import { Line, Work } from "../page.js" */
/** @import { Routes } from "../types.js" */

/**
 * The ID is for a route that has one in its path, and the file for one that takes its form in the URL.
 * @typedef {Work & {id?: string, file?: Blob}} Extra
 * @typedef {<Name extends keyof Routes>(route: Name, form: Routes[Name]["form"], extra?: Extra) => Promise<Routes[Name]["result"]>} Call
 */

/** @type {(line: Pick<Line, "send">) => Call} */
export function caller(line) {
  return async (route, form, { id = "", file, ...work } = {}) => {
    const [method = "", pattern = ""] = route.split(" ");
    const path = pattern.replace("{id}", encodeURIComponent(id));
    const message =
      method === "GET" || file
        ? { method, path: path + queryOf(form), body: file }
        : { method, path, body: new Blob([JSON.stringify(form)], { type: "application/json" }) };
    const answer = await line.send(message, work);
    return JSON.parse(await answer.text());
  };
}

/** @type {(form: object) => string} */
function queryOf(form) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(form)) {
    if (value !== undefined) query.set(name, String(value));
  }
  const encoded = query.toString();
  return encoded && `?${encoded}`;
}
