const pending = [];

/** Runs `undo` when the current test ends, last first. */
export function afterTest(undo) {
  pending.push(undo);
}

afterEach(async () => {
  const failures = [];
  for (const undo of pending.splice(0).reverse()) {
    try {
      await undo();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
});
