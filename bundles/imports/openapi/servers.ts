import { Unusable, type Operation } from '../shared/importer.js';
import { listOf, objectOf, textOf, type JsonObject } from './document.js';
import { upgradeServers } from './swagger.js';

/** Where an operation is served. `rebase` is for the HTTP transport, if its base path is not the document's. */
export type Place = Pick<Operation, 'address' | 'elsewhere'> & { readonly rebase?: string };

/** The addresses of servers, absolute or not, with the defaults of their variables. */
function urlsIn(servers: unknown): string[] {
  return listOf(servers).map((server) => {
    const { url, variables } = objectOf(server);
    const filled = (textOf(url) ?? '').trim().replace(/\{([^{}]*)\}/g, (written, name: string) => {
      const { default: usual, enum: values } = objectOf(objectOf(variables)[name]);
      return textOf(usual ?? listOf(values)[0]) ?? written;
    });
    return filled.replace(/^\/\//, 'https://');
  });
}

const isAbsolute = (url: string): boolean => /^https?:\/\/[^{}]+$/i.test(url) && URL.canParse(url);

/** The origin is `""` for a relative address, and the path has no slash at its end. */
function split(url: string): { origin: string; path: string } {
  const origin = /^(?:[^/]*:\/\/[^/]*|\{[^/]*)/.exec(url)?.[0] ?? '';
  const steps = url
    .slice(origin.length)
    .split('/')
    .filter((step) => step !== '' && step !== '.');
  return { origin: origin.toLowerCase(), path: steps.map((step) => `/${step}`).join('') };
}

/** A document's servers. Its connection stands for those at its top. */
export class Servers {
  readonly #main: string[];

  constructor(root: JsonObject, isSwagger: boolean) {
    const top = urlsIn(isSwagger ? upgradeServers(root) : root.servers);
    // Some documents name their one server on each path instead.
    const parts =
      top.length > 0
        ? []
        : Object.values(objectOf(root.paths)).flatMap((item) => [item, ...Object.values(objectOf(item))]);
    this.#main = [top, ...parts.map((part) => urlsIn(objectOf(part).servers).filter((url) => split(url).origin))].find(
      (urls) => urls.length > 0,
    ) ?? ['/'];
  }

  placeOf(operation: JsonObject, item: JsonObject): Place {
    const address = this.#main.find(isAbsolute);
    const own = [operation, item].map(({ servers }) => urlsIn(servers)).find((urls) => urls.length > 0) ?? [];
    const pairs = own
      .map(split)
      .flatMap((to) =>
        this.#main
          .map(split)
          .flatMap((from) => (to.origin === '' || to.origin === from.origin ? { from: from.path, to: to.path } : [])),
      );
    if (own[0] === undefined || pairs.some(({ from, to }) => from === to)) return { address };
    if (pairs[0] === undefined) {
      return {
        elsewhere: { name: split(own[0]).origin.replace(/^[^/]*\/\//, '') + split(own[0]).path, address: own[0] },
      };
    }
    const { from, to } = pairs[0];
    if (/[{\s]/.test(from + to))
      throw new Unusable(`the path of its server, "${to}", is not known. Give each variable a default.`);
    return { address, rebase: to.startsWith(`${from}/`) ? `/ ${to.slice(from.length)}` : `${from} ${to}/` };
  }
}
