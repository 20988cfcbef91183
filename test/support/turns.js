/** Gives a function that runs each step once the one before it has ended, however that went. */
export function createTurns() {
  let last = Promise.resolve();
  return (step) => {
    const result = last.then(step);
    last = result.catch(() => {});
    return result;
  };
}
