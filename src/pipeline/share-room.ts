/**
 * Divides `room` among parts of these sizes, so that short ones stay whole and long ones share the
 * rest. Only the first `fitting` parts get any: at least one, and no more than can have `least`.
 */
export function shareRoom(
  sizes: number[],
  room: number,
  least: number,
): { fitting: number; maxEach: number } {
  let fitting = 0;
  let needed = 0;
  for (const size of sizes) {
    needed += Math.min(size, least);
    if (needed > room && fitting > 0) break;
    fitting++;
  }
  let left = room;
  const shortestFirst = sizes.slice(0, fitting).sort((a, b) => a - b);
  for (const [index, size] of shortestFirst.entries()) {
    const evenShare = Math.floor(left / (fitting - index));
    if (size > evenShare) return { fitting, maxEach: evenShare };
    left -= size;
  }
  return { fitting, maxEach: Infinity };
}
