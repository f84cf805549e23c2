/** @type {(href: string, name: string) => void} */
export function follow(href, name) {
  const link = document.createElement("a");
  link.href = href;
  link.download = name;
  link.click();
}

/**
 * The type keeps a browser from ever showing it as a page of this site.
 * @type {(content: Blob, name: string, type?: string) => void}
 */
export function save(content, name, type = "application/octet-stream") {
  const url = URL.createObjectURL(content.slice(0, content.size, type));
  follow(url, name);
  setTimeout(() => URL.revokeObjectURL(url), 60000);
}
