// Calls the page's routes by name, with the types that are generated from their Go structs.

/** @typedef {import("./types.js").Routes} Routes */

/**
 * Carries one request to the handlers, and resolves to the body of a successful answer.
 * @typedef {(method: string, path: string, body?: Blob) => Promise<Blob>} Send
 */

/**
 * The ID is for a route that has one in its path.
 * @typedef {<Name extends keyof Routes>(route: Name, form: Routes[Name]["form"], id?: string) => Promise<Routes[Name]["result"]>} Call
 */

/**
 * @param {Send} send
 * @returns {Call}
 */
export function caller(send) {
  return async (route, form, id = "") => {
    const [method = "", pattern = ""] = route.split(" ");
    const path = pattern.replace("{id}", encodeURIComponent(id));
    const answer = await (method === "GET"
      ? send(method, path + queryOf(form))
      : send(method, path, new Blob([JSON.stringify(form)], { type: "application/json" })));
    return JSON.parse(await answer.text());
  };
}

/**
 * @param {object} form
 * @returns {string}
 */
function queryOf(form) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(form)) {
    if (value !== undefined) query.set(name, String(value));
  }
  return query.size > 0 ? `?${query}` : "";
}
