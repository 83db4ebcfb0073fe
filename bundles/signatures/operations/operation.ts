import type { Row, ServiceCall } from 'plugbay/sdk';
import type { EngineRegistry } from './engine-registry.js';
import type { Notary } from './notary.js';

/** One call of a signature service. The host has checked the inputs against its description. */
export interface Operation {
  readonly call: Pick<ServiceCall, 'parameters' | 'user' | 'signal'>;
  readonly engines: EngineRegistry;
  readonly notary: Pick<Notary, 'sealFor' | 'verify'>;
}

export type Outputs = Record<string, unknown>;

export function rowsIn(row: Row, name: string): Row[] {
  const value = row[name];
  return Array.isArray(value) ? value : [];
}
