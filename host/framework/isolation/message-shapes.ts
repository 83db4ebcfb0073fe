// The shapes of what a sandbox may send. Its program is ours, but the bundle's code can write whatever it likes.
import type { Message } from './channel.js';
import type { PackedError } from './errors.js';
import type { Outline } from './protocol.js';

type Test = (value: unknown) => boolean;

const [MOST_ARGUMENTS, MOST_LINKS, MOST_METHODS, LONGEST_NAME] = [64, 64, 1000, 256];
const LONGEST_ERROR = 1 << 20;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

const anything: Test = () => true;
const isId: Test = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const isName: Test = (value) => typeof value === 'string' && value.length <= LONGEST_NAME;
const isText: Test = (value) => typeof value === 'string' && value.length <= LONGEST_ERROR;
const isFlag: Test = (value) => typeof value === 'boolean';
const isNumber: Test = (value) => Number.isFinite(value);
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const oneOf =
  (...allowed: unknown[]): Test =>
  (value) =>
    allowed.includes(value);
const either =
  (...tests: Test[]): Test =>
  (value) =>
    tests.some((test) => test(value));
const listOf =
  (most: number, test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.length <= most && value.every(test);

/** An object with these keys and no others. */
function shape(tests: Readonly<Record<string, Test>>): Test {
  const entries = Object.entries(tests);
  return (value) =>
    isRecord(value) &&
    entries.every(([key, test]) => test(value[key])) &&
    Object.keys(value).every((key) => Object.hasOwn(tests, key));
}

const isError = shape({
  message: isText,
  stack: isText,
  name: optional(isText),
  code: optional(isText),
  service: optional(
    shape({
      code: isName,
      realm: optional(isText),
      connection: optional(isText),
      transportStatus: optional(isNumber),
      retryAfterMs: optional(isNumber),
      connectionFailed: optional(isFlag),
      mayHaveChanged: optional(isFlag),
      steps: optional(listOf(1000, shape({ service: isText, outcome: isName }))),
      errors: optional(
        listOf(1000, shape({ input: isText, message: isText, row: optional(isNumber), column: optional(isText) })),
      ),
      errorCount: optional(isNumber),
    } satisfies Record<Exclude<keyof NonNullable<PackedError['service']>, 'cause'>, Test>),
  ),
  source: optional(shape({ file: isText, line: optional(isNumber), reason: isText })),
});

const MESSAGES = new Map<unknown, Test>(
  Object.entries({
    call: shape({
      type: anything,
      id: isId,
      to: either(shape({ operation: isName }), shape({ object: isId, method: isName }), shape({ link: isId })),
      args: listOf(MOST_ARGUMENTS, anything),
      links: listOf(
        MOST_LINKS,
        shape({ argument: isId, key: optional(isName), id: isId, kind: oneOf('function', 'signal', 'home') }),
      ),
      within: optional(isId),
    }),
    return: shape({ type: anything, id: isId, value: anything, error: optional(isError) }),
    abort: shape({ type: anything, id: isId, reason: isError }),
  }),
);

export function isMessage(value: unknown): value is Message {
  if (!isRecord(value) || !MESSAGES.get(value.type)?.(value)) return false;
  const message = value as Message;
  if (message.type !== 'call') return true;
  return message.links.every(({ argument, key }) =>
    key === undefined
      ? argument < message.args.length
      : isRecord(message.args[argument]) && key !== 'then' && !(key in Object.prototype),
  );
}

/** The host would call these by itself, as when it awaits an object or writes it as text. */
export const isImplicit = (method: string): boolean =>
  method === 'then' || method === 'toJSON' || method in Object.prototype;

export const isOutline = shape({
  methods: listOf(MOST_METHODS, isName),
  constants: (value) => value instanceof Map,
  modifiable: isFlag,
}) as (value: unknown) => value is Outline & { modifiable: boolean };

/** An error's fields can be anything in plain JavaScript, so a sandbox checks its own before it sends them. */
export const isSendableError = isError;
