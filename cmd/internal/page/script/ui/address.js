// The part of the address after "#": a path, and the folder and page of a list. Searches stay out of the browser's history.

/** @typedef {{screen: string, id: string, folder: string, page: number}} Place */

/** @returns {Place} */
export function here() {
  const [path = "", query] = location.hash.split("?");
  const [, screen = "", id = ""] = path.split("/");
  const fields = new URLSearchParams(query);
  return { screen, id, folder: fields.get("in") ?? "", page: Math.max(0, Number(fields.get("page")) - 1) || 0 };
}

/** @type {(place: Partial<Place>) => string} */
export function hrefOf({ screen = "records", id = "", folder = "", page = 0 }) {
  const fields = new URLSearchParams();
  if (folder) fields.set("in", folder);
  if (page > 0) fields.set("page", String(page + 1));
  const query = fields.toString();
  return `#/${screen || "records"}${id && `/${id}`}${query && `?${query}`}`;
}
