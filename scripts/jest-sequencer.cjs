// With no timings from an earlier run, jest starts the largest files first. These are small and slow, so they would
// come last, and leave one core idle.
const { default: Sequencer } = require('@jest/test-sequencer');

const SLOW = /[/\\]on-\w+\.test\.ts$/;

module.exports = class extends Sequencer {
  async sort(tests) {
    const sorted = await super.sort(tests);
    return sorted.toSorted((a, b) => Number(SLOW.test(b.path)) - Number(SLOW.test(a.path)));
  }
};
