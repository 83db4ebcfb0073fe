import { describeStores } from './monitors.js';
import { callRules } from './rules/calls.js';
import { correlationRules } from './rules/correlation.js';
import { editRules } from './rules/edits.js';
import { listingRules } from './rules/listing.js';
import { timeRules } from './rules/time.js';
import { updateRules } from './rules/updates.js';

// One file, so that each store is opened once.
describeStores((load) => {
  describe('correlation', () => correlationRules(load));
  describe('updates', () => updateRules(load));
  describe('time', () => timeRules(load));
  describe('listing', () => listingRules(load));
  describe('edits', () => editRules(load));
  describe('calls', () => callRules(load));
});
