/**
 * Cuts a long list of records into calls.
 * @type {(records: {id: string}[], size?: number) => string[][]}
 */
export function idsInBatches(records, size = 512) {
  const ids = records.map(({ id }) => id);
  return Array.from({ length: Math.ceil(ids.length / size) }, (_, at) => ids.slice(at * size, (at + 1) * size));
}
