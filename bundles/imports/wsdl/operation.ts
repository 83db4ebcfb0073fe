import { withRareInputsFolded } from '../shared/advanced.js';
import { english } from '../shared/flatten.js';
import { BrokenReference, Unusable, type Operation } from '../shared/importer.js';
import type { Defined, Definitions } from './definitions.js';
import { Envelope, type Message } from './envelope.js';
import { ADDRESSING, OLDER_ADDRESSING, SOAP, type SoapVersion } from './namespaces.js';
import type { Particle, Shapes } from './shapes.js';
import { SOAP_TRANSPORT_ID } from './soap-transport.js';
import type { Tag } from './tree.js';

/** A SOAP binding, and where a port says that it is served. */
export interface Endpoint {
  readonly binding: Defined;
  readonly version: SoapVersion;
  readonly port?: Tag;
}

/** Reads the operations of one endpoint. */
export class OperationReader {
  readonly #soap: string;
  readonly #addressing?: string;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly definitions: Definitions,
    private readonly shapes: Shapes,
  ) {
    this.#soap = SOAP[endpoint.version].binding;
    this.#addressing = this.#addressingAsked();
  }

  get address(): string | undefined {
    const address = this.endpoint.port?.first('address', this.#soap)?.get('location') ?? '';
    return /^https?:\/\//i.test(address) && URL.canParse(address) ? address : undefined;
  }

  /** `bound` is the operation in the binding. Throws `Unusable` if it cannot work. */
  read(bound: Tag, label: string): Operation {
    const { binding, version } = this.endpoint;
    const name = bound.get('name') ?? '';
    const soapBinding = binding.tag.first('binding', this.#soap);
    const transport = soapBinding?.get('transport') ?? 'http';
    if (!/http\/?$/i.test(transport)) throw new Unusable(`it goes over ${transport}, and only HTTP is spoken.`);
    const portType = this.definitions.resolve('portType', binding, 'type');
    const abstract = this.#abstractOf(bound, portType.tag);
    const [input, output] = [abstract.first('input'), abstract.first('output')];
    if (!input || (output && abstract.children.indexOf(output) < abstract.children.indexOf(input))) {
      throw new Unusable('the server starts it, so it cannot be called.');
    }
    const soapOperation = bound.first('operation', this.#soap);
    const isRpc = (soapOperation?.get('style') ?? soapBinding?.get('style')) === 'rpc';
    const messageOf = (tag: Tag): Message =>
      this.#message({ tag, schema: portType.schema }, bound.first(tag.name), isRpc ? name : undefined);
    const request = new Envelope(version, messageOf(input), 'input');
    const answer = new Envelope(version, output ? messageOf(output) : { headers: [], parts: [] }, 'output');

    const action = soapOperation?.get('soapAction') ?? '';
    const fixed: Record<string, string> = this.#addressing
      ? {
          'soap-action': input.get('Action') || action || defaultAction(portType, abstract),
          'soap-addressing': this.#addressing,
        }
      : { 'soap-action': action };
    const service = {
      transportId: SOAP_TRANSPORT_ID,
      name: english(name),
      description: english(abstract.documentation || bound.documentation),
      inbound: withRareInputsFolded(
        request.inbound(answer.hasValues ? { ...fixed, 'soap-answer': 'required' } : fixed),
      ),
      outbound: answer.outbound(output !== undefined, isRpc),
    };
    return { name, label, address: this.address, service };
  }

  #abstractOf(bound: Tag, portType: Tag): Tag {
    const named = portType.all('operation').filter((each) => each.get('name') === bound.get('name'));
    // Operations with one name are told apart by the name of their input.
    const found =
      named.find((each) => each.first('input')?.get('name') === bound.first('input')?.get('name')) ?? named[0];
    if (found) return found;
    throw new BrokenReference(
      bound.where,
      `the portType "${portType.get('name')}" has no such operation. Add it there.`,
    );
  }

  /** `rpcName` is the operation's name, if its style is rpc. */
  #message(abstract: Defined, bound: Tag | undefined, rpcName: string | undefined): Message {
    if (bound?.children.some(({ name }) => name === 'multipartRelated'))
      throw new Unusable('it has MIME attachments, which are not sent.');
    const body = bound?.first('body', this.#soap);
    const headerTags = bound?.all('header', this.#soap) ?? [];
    if ([body, ...headerTags].some((tag) => tag?.get('use') === 'encoded')) {
      throw new Unusable(
        `it is ${rpcName === undefined ? 'document' : 'rpc'}/encoded, which is not read. Ask for a literal binding, or write a description by hand.`,
      );
    }
    const headers = headerTags.map((tag) => {
      const { tag: message, schema } = this.definitions.resolve(
        'message',
        { tag, schema: this.endpoint.binding.schema },
        'message',
      );
      const part = message.all('part').find((each) => each.get('name') === tag.get('part'));
      if (part) return { tag: part, schema };
      throw new BrokenReference(tag.where, `its message has no part "${tag.get('part')}". Correct the name.`);
    });
    const { tag: message, schema } = this.definitions.resolve('message', abstract, 'message');
    const listed = body?.get('parts')?.split(/\s+/);
    const parts = message
      .all('part')
      .filter((tag) => listed?.includes(tag.get('name') ?? '') ?? !headers.some((header) => header.tag === tag))
      .map((tag) => ({ tag, schema }));

    const partOf = (part: Defined, isWrapper = false): Particle =>
      part.tag.get('element')
        ? this.shapes.element(this.definitions.resolve('element', part, 'element'), isWrapper)
        : this.shapes.accessor(part);
    if (rpcName === undefined && parts.some(({ tag }) => !tag.get('element'))) {
      throw new Unusable('a part of its document names a type. Give that part an element.');
    }
    const namespace = body?.get('namespace') ?? this.endpoint.binding.schema.namespace;
    return {
      headers: headers.map((header) => ({ ...partOf(header), id: header.tag.get('name') ?? '' })),
      wrapper: rpcName === undefined ? undefined : { namespace, name: rpcName },
      parts: parts.map((part) => partOf(part, rpcName === undefined && parts.length === 1)),
    };
  }

  /** The namespace of WS-Addressing, if the binding or its port asks for it, itself or in a policy. */
  #addressingAsked(): string | undefined {
    const { binding, port } = this.endpoint;
    const own = [...binding.tag.children, ...(port?.children ?? [])].filter(({ name }) => name !== 'operation');
    const near = own.flatMap((tag) => [...tag.descendants()]);
    const uris = [...near.map((tag) => tag.get('URI')), ...(binding.tag.get('PolicyURIs')?.split(/\s+/) ?? [])];
    const referred = uris.flatMap((uri) => [...(this.definitions.policies.get(uri ?? '')?.descendants() ?? [])]);
    const asking = [...near, ...referred].find((tag) => /^(Using)?Addressing$/.test(tag.name) && !tag.flag('Optional'));
    return asking && (asking.namespace.startsWith(OLDER_ADDRESSING) ? OLDER_ADDRESSING : ADDRESSING);
  }
}

/** The action of a request that names none, as WS-Addressing's metadata rules make it. */
function defaultAction({ tag, schema: { namespace } }: Defined, operation: Tag): string {
  const input =
    operation.first('input')?.get('name') ?? `${operation.get('name')}${operation.first('output') ? 'Request' : ''}`;
  return [namespace.replace(/\/$/, ''), tag.get('name'), input].join(namespace.startsWith('urn:') ? ':' : '/');
}
