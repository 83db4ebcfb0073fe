// What two versions of a file say of servers that `diff` may not ask.
import type { UnaskedServer } from '../../sdk/index.js';
import type { ContractChange } from '../services/contracts/breaking-changes.js';

type Servers = readonly UnaskedServer[];

/** Without an `operation`: whether those that the files do not name become services. */
const letsThrough = (servers: Servers, operation?: string): boolean =>
  servers.some(({ only, except = [] }) =>
    operation === undefined ? !only : (only?.includes(operation) ?? true) && !except.includes(operation),
  );

function changesOf(name: string, was: Servers, is: Servers): ContractChange[] {
  const server = `the server "${name}"`;
  const change = (breaking: boolean, text: string): ContractChange[] => [{ serviceId: `${name}_*`, breaking, text }];
  if (is.length === 0) return change(true, `${server} is gone, with its services`);
  if (was.length === 0) return change(false, `${server} is new`);
  const named = new Set([...was, ...is].flatMap(({ only = [], except = [] }) => [...only, ...except]));
  return [...named, undefined].flatMap((operation) => {
    const wasThrough = letsThrough(was, operation);
    if (wasThrough === letsThrough(is, operation)) return [];
    const subject = operation === undefined ? `whatever else ${server} offers` : `"${operation}" of ${server}`;
    return change(wasThrough, `${subject} is ${wasThrough ? 'now' : 'no longer'} left out`);
  });
}

/** A server goes by its name, whichever file lists it. */
export function changesAmongUnasked(before: Servers, after: Servers): ContractChange[] {
  const called = (name: string, servers: Servers): Servers => servers.filter((each) => each.name === name);
  const names = new Set([...before, ...after].map(({ name }) => name));
  return [...names].flatMap((name) => changesOf(name, called(name, before), called(name, after)));
}
