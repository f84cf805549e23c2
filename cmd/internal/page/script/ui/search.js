// Finds records by what a person can see of them.

/** @type {(text: string) => string} */
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** @type {(text: string) => string} */
const spaced = (text) => ` ${text.replace(/[^\p{L}\p{N}]+/gu, " ").trim()} `;

/** So many digits of a record's ID are in no word by chance. */
const START_OF_AN_ID = /^[0-9a-f]{12,64}$/;

/**
 * Returns the items that have every word, and first those that have each one whole: "4711" before "14711".
 * @type {<T>(items: T[], query: string, describe: (item: T) => {id: string, texts: (string | undefined)[]}) => T[]}
 */
export function search(items, query, describe) {
  const words = fold(query).split(/\s+/).filter(Boolean);
  if (words.length === 0) return items;
  const found = items.flatMap((item) => {
    const { id, texts } = describe(item);
    const text = fold(texts.join("\n"));
    if (!words.every((word) => text.includes(word) || (START_OF_AN_ID.test(word) && id.startsWith(word)))) return [];
    return [{ item, whole: words.every((word) => spaced(text).includes(spaced(word))) }];
  });
  return found.sort((a, b) => Number(b.whole) - Number(a.whole)).map(({ item }) => item);
}
