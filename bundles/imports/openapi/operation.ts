import type { ServiceEffect } from 'plugbay/sdk';
import { withRareInputsFolded } from '../shared/advanced.js';
import { english } from '../shared/flatten.js';
import { Unusable, type Operation } from '../shared/importer.js';
import { writeLogins } from '../shared/logins.js';
import { fingerprint, spell } from '../shared/names.js';
import { Answers, successStatuses } from './answer.js';
import { Binding } from './binding.js';
import { isTrue, listOf, objectOf, textOf, type Document, type JsonObject } from './document.js';
import { addParameters } from './parameters.js';
import { RequestBody } from './request-body.js';
import { Schemas } from './schemas.js';
import { loginsOf } from './security.js';
import { Servers } from './servers.js';
import { upgradeRequest, upgradeResponse } from './swagger.js';

const EFFECTS = new Map<string, ServiceEffect>([
  ['GET', 'read'],
  ['HEAD', 'read'],
  ['PUT', 'idempotent'],
  ['DELETE', 'idempotent'],
  ['POST', 'write'],
  ['PATCH', 'write'],
]);
/** The statuses that blame the request, so that the caller needs the far side's words. */
const FAULT_CODES = '400 404 409 410 412 422';
const LONGEST_NAME = 120;

/** A name such as `get_orders_by_id`. Where another path could give the same, it ends in a fingerprint. */
function nameFrom(method: string, path: string): string {
  const segments = path.split('/').slice(1);
  const isClear = (segment: string): boolean => /^(?!by$)[A-Za-z\d-]+$|^\{[\w-]+\}$/.test(segment);
  const words = segments.map((segment) =>
    segment.replace(/\{([^{}]*)\}/g, (_, name: string) => ` by ${name.replaceAll('_', '-')} `),
  );
  const name = spell([method.toLowerCase(), ...words].join(' '));
  return path === '/' || (path.startsWith('/') && segments.every(isClear)) ? name : `${name}_${fingerprint(path)}`;
}

/** Reads the operations of one document. */
export class OperationReader {
  readonly #inputs: Schemas;
  readonly #answers: Answers;
  readonly #isSwagger: boolean;
  readonly #servers: Servers;

  constructor(private readonly document: Document) {
    this.#inputs = new Schemas(document, 'readOnly');
    this.#answers = new Answers(new Schemas(document, 'writeOnly'));
    this.#isSwagger = document.root.openapi === undefined;
    this.#servers = new Servers(document.root, this.#isSwagger);
  }

  /** `notes` say what of it is not in effect. Throws `Unusable` if it cannot work at all. */
  read(method: string, path: string, item: JsonObject, given: unknown): { operation: Operation; notes: string[] } {
    const { document } = this;
    const effect = EFFECTS.get(method);
    if (!effect) throw new Unusable(`the HTTP transport does not send ${method} requests.`);
    const operation = document.resolve(given);
    const notes: string[] = [];
    const logins = loginsOf(operation, document);
    const answer = this.#answers.read(this.#successes(operation), method);

    const request = new Binding('input');
    const { parameters, body } = this.#request(operation, item);
    request.fix('request-method', method);
    const { rebase, ...place } = this.#servers.placeOf(operation, item);
    if (rebase !== undefined) request.fix('request-rebase', rebase);
    addParameters({ path, parameters, schemes: logins.flat() }, request, this.#inputs);
    const requestBody = body && new RequestBody(body, method, request, this.#inputs);
    const bodyKind = effect === 'read' ? undefined : requestBody?.add();
    if (effect === 'read' && requestBody?.holdsAnything) {
      if (isTrue(body?.required)) throw new Unusable(`it needs a body, which a ${method} cannot carry.`);
      notes.push(
        `runs without its optional body, which a ${method} cannot carry. If the API takes it by POST, describe that.`,
      );
    }
    if (answer.accept !== undefined) request.fix('request-header-Accept', answer.accept);
    if (answer.kinds !== undefined) request.fix('response-kinds', answer.kinds);
    if (answer.bodyCodes !== '') request.fix('response-body-codes', answer.bodyCodes);
    const schemes = logins.flat();
    if (
      schemes.some(({ kind }) => kind === 'basic' || kind === 'any') &&
      !schemes.some(({ name }) => name === 'digest')
    ) {
      request.fix('request-http-auth-preemptive', 'true');
    }
    request.fix('response-fault-codes', FAULT_CODES);

    const label = `${method} ${path}`;
    const name = textOf(operation.operationId)?.trim();
    const summary = (textOf(operation.summary) ?? '').replace(/\s+/g, ' ').trim();
    const isShort = summary !== '' && summary.length <= LONGEST_NAME;
    const description = [isShort ? '' : summary, textOf(operation.description ?? item.description)];
    const service = {
      transportId: bodyKind === 'form' ? 'HTTPServiceTransport.WithErrorSupport' : 'HTTPServiceTransport',
      name: english(isShort ? summary : name || label),
      description: english(description.filter(Boolean).join('\n\n')),
      inbound: withRareInputsFolded(request.finish()),
      outbound: answer.outbound,
      effect,
      ...(isTrue(operation.deprecated) && { deprecated: 'Its document says so, and names no replacement.' }),
    };
    return {
      operation: { name: name || nameFrom(method, path), label, ...place, logins: writeLogins(logins), service },
      notes,
    };
  }

  #request(operation: JsonObject, item: JsonObject): { parameters: JsonObject[]; body?: JsonObject } {
    const { document } = this;
    const all = [...listOf(item.parameters), ...listOf(operation.parameters)].map((each) => document.resolve(each));
    const keyOf = ({ in: place, name }: JsonObject): string =>
      `${textOf(place)} ${place === 'header' ? textOf(name)?.toLowerCase() : textOf(name)}`;
    const parameters = [...new Map(all.map((each) => [keyOf(each), each])).values()];
    const { requestBody } = operation;
    // Documents that were converted by hand often keep the older way of giving a body.
    const isOlder =
      this.#isSwagger || (!requestBody && parameters.some((each) => each.in === 'body' || each.in === 'formData'));
    if (!isOlder) return { parameters, body: requestBody ? document.resolve(requestBody) : undefined };
    return upgradeRequest(operation, parameters, document.root);
  }

  #successes(operation: JsonObject): Map<string, JsonObject> {
    const { document } = this;
    const responses = document.resolve(operation.responses);
    const read = (status: string): [string, JsonObject] => {
      const response = document.resolve(responses[status]);
      const headers = Object.entries(objectOf(response.headers)).map(([name, header]) => [
        name,
        document.resolve(header),
      ]);
      const upgraded = this.#isSwagger ? upgradeResponse(response, operation, document.root) : response;
      return [status, { ...upgraded, headers: Object.fromEntries(headers) as JsonObject }];
    };
    return new Map(successStatuses(responses).map(read));
  }
}
