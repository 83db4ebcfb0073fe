import { LdapTransport } from '../../../bundles/ldap/ldap-transport.js';
import { activated, callWith } from '../calls.js';
import { PEOPLE } from './slapd.js';

export const loginAs = (uid, password = `pw-${uid}`) => ({
  credentials: { username: `uid=${uid},${PEOPLE}`, password },
});

/** Gives `search(parameters, overrides)` on a new transport, bound as `reader` unless overridden. */
export function searcher(url, properties) {
  const transport = activated(new LdapTransport(), properties);
  const usual = { url, basedn: PEOPLE, filter: '(objectClass=person)', 'result-attributes': 'uid' };
  return (parameters, overrides) =>
    transport.run(callWith({ ...usual, ...parameters }, { ...loginAs('reader'), ...overrides }));
}

export const uids = ({ parameters }) => [...parameters.resultXML.matchAll(/<uid>(.*?)</g)].map(([, uid]) => uid).sort();

export const counted = ({ parameters }) => `${parameters['result-count']} ${parameters['result-truncated']}`;
