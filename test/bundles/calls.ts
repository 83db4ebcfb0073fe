import { afterTest } from '../support/cleanup.js';

/** A call as the host would make it. */
export const callWith = (parameters, overrides = {}) => ({
  parameters,
  nulls: [],
  emptyInputs: [],
  callerParameters: [],
  documentTypes: {},
  description: {
    id: 'test-service',
    inbound: { parameters: [] },
    outbound: { parameters: [{ id: 'response-entity' }] },
  },
  user: { id: 'tester', groups: [], admin: false, anonymous: false },
  locale: 'en',
  requestId: 'request-1',
  signal: new AbortController().signal,
  maxResponseBytes: 1 << 20,
  callId: 'call-1',
  reserveBytes: async () => {},
  checkAddress: async () => {},
  trace: () => {},
  ...overrides,
});

/** Activates a component, and deactivates it when the test ends. */
export function activated(component, properties = {}) {
  component.activate({ properties });
  afterTest(() => component.deactivate());
  return component;
}
