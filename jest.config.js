export default {
  testMatch: ['<rootDir>/test/**/*.test.ts'],
  roots: ['<rootDir>/test'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': '<rootDir>/scripts/jest-transform.cjs' },
  moduleNameMapper: { '^plugbay/sdk$': '<rootDir>/sdk/index.ts', '^(\\.{1,2}/.*)\\.js$': '$1' },
  maxWorkers: 2,
  testSequencer: '<rootDir>/scripts/jest-sequencer.cjs',
  // Tests wait for conditions, so this only bounds one that has already failed.
  testTimeout: 120_000,
};
