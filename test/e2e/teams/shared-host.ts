import fs from 'node:fs';
import { descriptionXml, serviceBundle } from '../../support/bundles.js';
import { zipOf } from '../../support/folders.js';
import { send, startHost } from '../../support/host.js';

export const tokenOf = (user) => `${user}-0123456789abcdef`;
export const as = (user) => (user === 'anonymous' ? {} : { authorization: `Bearer ${tokenOf(user)}` });

/** `sam` is in the team sales, `cat` in crm by a group, `web` in none, and `root` is an admin. */
export const sharedConfig = ({ sales, crm, ...rest } = {}) => ({
  auth: {
    tokens: ['root', 'sam', 'cat', 'web'].map((user) => ({
      user,
      token: tokenOf(user),
      admin: user === 'root',
      groups: user === 'cat' ? ['crm-dev'] : [],
    })),
  },
  teams: {
    sales: { members: { users: ['sam'] }, owns: ['sales*', 'lookup'], isolation: 'none', ...sales },
    crm: { members: { groups: ['crm-dev'] }, owns: ['crm*'], isolation: 'none', ...crm },
  },
  ...rest,
});

/** A bundle whose one service, `id`, answers with the bundle's version. */
export const release = (name, version, { id = name, inputs, body = `return '${version}';`, files, ...options } = {}) =>
  serviceBundle(name, body, {
    version,
    files: { 'service.xml': descriptionXml(id, { transport: name, inputs }), ...files },
    ...options,
  });

/** The deploying routes at `url`, which may be a balancer's. They are used by `sam` unless another user is given. */
export function deploying(url) {
  const request = (method, route, body, { user = 'sam', query = '', ...rest } = {}) =>
    send(`${url}/api/${route}${query}`, { method, body, ...rest, headers: { ...as(user), ...rest.headers } });
  return {
    deploy: (name, files, options) =>
      request('PUT', `bundles/${encodeURIComponent(name)}`, Buffer.isBuffer(files) ? files : zipOf(files), options),
    deployFile: (name, text, options) => request('PUT', `files/${encodeURIComponent(name)}`, text, options),
    undeploy: (route, options) => request('DELETE', route, undefined, options),
    rollBack: (route, body, options) => request('POST', `${route}/rollback`, body, options),
    read: async (route, user) => (await request('GET', route, undefined, { user })).body,
    /** What a service answers to `web`, or else the code of the problem. */
    async answer(id, text, options) {
      const { body, text: raw } = await request(
        'POST',
        `services/${id}/invoke`,
        { inputs: { text } },
        { user: 'web', ...options },
      );
      return body?.outputs?.answer ?? body?.code ?? raw;
    },
  };
}

/** Every file in a folder, hidden ones too, with its content. */
export const contentsOf = (folder) =>
  Object.fromEntries(
    fs
      .readdirSync(folder, { recursive: true })
      .filter((name) => fs.statSync(`${folder}/${name}`).isFile())
      .map((name) => [name, fs.readFileSync(`${folder}/${name}`, 'base64')]),
  );

export async function startSharedHost({ config, ...options } = {}) {
  const host = await startHost({ config: sharedConfig(config), ...options });
  return { ...host, ...deploying(host.url), files: () => fs.readdirSync(host.extensions).sort() };
}
