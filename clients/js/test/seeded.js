/** Repeatable numbers in [0, 1), by Lehmer's generator. */
export function seeded(seed) {
  let state = seed;
  const next = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  next(); // The first is tiny for a small seed.
  return next;
}
