/** @type {(fingerprint: string) => string} */
const digitsOf = (fingerprint) => fingerprint.toUpperCase().replace(/[^0-9A-Z]/g, "");

/**
 * Two wrong digits are a slip: to match the other thirty would still take an impostor over 2^100 tries.
 * @type {(copied: string, actual: string) => boolean}
 */
export function isSame(copied, actual) {
  const [a, b] = [digitsOf(copied), digitsOf(actual)];
  return a.length === b.length && [...a].filter((digit, at) => digit !== b[at]).length <= 2;
}
