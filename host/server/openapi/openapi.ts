import type { Listing } from '../../services/catalog/catalog.js';
import { typeNames } from '../schemas/names.js';
import { detailOf, type ServiceDetail } from '../schemas/service-detail.js';
import { inputSchema, isRequired, outputSchema, type Schema } from '../schemas/parameter-schemas.js';
import { STATUS_BY_CODE } from '../../services/invocation/error-codes.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';

export interface OpenApiFacts {
  readonly listing: Listing;
  readonly locale: string;
  /** Where the caller reached the host. */
  readonly url: string;
  readonly auth: boolean;
  /** The caller has no token, so what is listed needs none. */
  readonly anonymous: boolean;
  /** It describes calls with `typed=true`. */
  readonly typed: boolean;
}

const text = { type: 'string' };
const schemaNamed = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

const SHARED_SCHEMAS: Record<string, Schema> = {
  Credentials: {
    type: 'object',
    description: "The caller's own login at the far side.",
    properties: { username: text, password: { ...text, format: 'password' } },
    required: ['username', 'password'],
  },
  Problem: {
    type: 'object',
    description: 'An RFC 9457 problem.',
    properties: {
      type: text,
      title: text,
      status: { type: 'integer' },
      code: { ...text, description: `One of ${Object.keys(STATUS_BY_CODE).join(', ')}. Later releases may add more.` },
      detail: text,
      requestId: text,
      realm: { ...text, description: 'With CREDENTIALS_REQUIRED: the login that is wanted.' },
      connection: text,
      connectUrl: { ...text, description: 'With CONNECT_REQUIRED: the page on which the user connects an account.' },
      transportStatus: { type: 'integer' },
      mayHaveChanged: { type: 'boolean', description: 'If true, find out what was done before you repeat the call.' },
      errors: {
        type: 'array',
        description: 'With INVALID_INPUT: the first 100 inputs that are wrong.',
        items: {
          type: 'object',
          properties: { input: text, message: text, row: { type: 'integer' }, column: text },
          required: ['input', 'message'],
        },
      },
      errorCount: { type: 'integer' },
      steps: {
        type: 'array',
        description: 'With INCOMPLETE, and other failures after a change: the calls that the service made.',
        items: {
          type: 'object',
          properties: { service: text, outcome: { ...text, description: 'OK, RUNNING or an error code.' } },
          required: ['service', 'outcome'],
        },
      },
    },
    required: ['status', 'code', 'detail', 'requestId', 'mayHaveChanged'],
  },
};

/** Each status is named. With a `default` answer, a generated client could not tell by `status === 200` what it has. */
const FAILURES = Object.fromEntries(
  Object.values(STATUS_BY_CODE)
    .filter((status) => status !== STATUS_BY_CODE.CONFLICT)
    .map((status) => [status, { $ref: '#/components/responses/Problem' }]),
);
const TYPED = {
  name: 'typed',
  in: 'query',
  required: true,
  description: 'Gives numbers, booleans and JSON as themselves. An output that does not fit its type stays text.',
  schema: { type: 'boolean', enum: [true], default: true },
};

function operation(
  service: ServiceDetail,
  name: string,
  takesLogin: boolean,
  mayInvoke: boolean,
  typed: boolean,
): object {
  const needsInputs = service.inputs.some(isRequired);
  const request = {
    type: 'object',
    properties: {
      inputs: schemaNamed(`${name}Inputs`),
      ...(takesLogin && { credentials: schemaNamed('Credentials') }),
    },
    ...(needsInputs && { required: ['inputs'] }),
  };
  const answer = { type: 'object', properties: { outputs: schemaNamed(`${name}Outputs`) }, required: ['outputs'] };
  const words = [
    service.description,
    service.deprecated && `Deprecated: ${service.deprecated}`,
    mayInvoke ? '' : 'You may see this service, but not call it.',
  ];
  return {
    operationId: `invoke${name}`,
    summary: service.name,
    description: words.filter(Boolean).join('\n\n') || undefined,
    tags: [service.group],
    deprecated: service.deprecated === undefined ? undefined : true,
    'x-effect': service.effect,
    parameters: typed ? [{ $ref: '#/components/parameters/Typed' }] : undefined,
    requestBody: { required: true, content: { 'application/json': { schema: request } } },
    responses: {
      200: { description: 'The outputs.', content: { 'application/json': { schema: answer } } },
      ...FAILURES,
    },
  };
}

const member = (name: string, value: unknown): string => `${JSON.stringify(name)}:${JSON.stringify(value)}`;
const members = (object: object): string => JSON.stringify(object).slice(1, -1);

/**
 * The catalog as an OpenAPI document: version 3.0, which more generators and gateways read than 3.1. Its JSON comes in
 * pieces, one for each service, so that a large catalog need not hold up calls.
 */
export function* openApiJson({ listing, locale, url, auth, anonymous, typed }: OpenApiFacts): Generator<string> {
  const style = { dialect: 'openapi', typed } as const;
  const groups = new Set(listing.services.map(({ group }) => group));
  const head = {
    openapi: '3.0.3',
    info: {
      title: 'Plugbay services',
      version: plugbayPackage.version,
      description: ['The available services that you may see.', ...listing.warnings].join('\n\n'),
    },
    servers: [{ url }, { url: '.', description: 'Beside this document' }],
    security: auth ? [{ token: [] }, ...(anonymous ? [{}] : [])] : [],
    tags: [...groups].sort().map((name) => ({ name })),
  };
  yield `{${members(head)},"paths":{`;

  const names = typeNames(listing.services.map(({ description }) => description.id));
  const schemas: string[] = [];
  for (const [index, listed] of listing.services.entries()) {
    const [service, name = ''] = [detailOf(listed, locale), names[index]];
    const { credentials } = listed.description;
    const takesLogin = credentials !== undefined && credentials.properties.alias === undefined;
    // The round trip replaces half a surrogate pair, which cannot be encoded.
    const segment = encodeURIComponent(Buffer.from(service.id).toString());
    const post = operation(service, name, takesLogin, listed.mayInvoke, typed);
    yield (index > 0 ? ',' : '') + member(`/api/services/${segment}/invoke`, { post });
    schemas.push(
      member(`${name}Inputs`, inputSchema(service.inputs, style)),
      member(`${name}Outputs`, outputSchema(service.outputs, style)),
    );
  }
  yield `},"components":{"schemas":{${members(SHARED_SCHEMAS)}`;
  for (const schema of schemas) yield `,${schema}`;

  const problem = {
    description: 'The call failed.',
    content: { 'application/problem+json': { schema: schemaNamed('Problem') } },
  };
  const otherComponents = {
    parameters: typed ? { Typed: TYPED } : undefined,
    responses: { Problem: problem },
    securitySchemes: auth ? { token: { type: 'http', scheme: 'bearer' } } : undefined,
  };
  yield `},${members(otherComponents)}}}`;
}
