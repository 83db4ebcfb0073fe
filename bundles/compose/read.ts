import type { Artifact, IServiceDescription, ReadResult, Sources } from 'plugbay/sdk';
import { wordsOf } from './file/fields.js';
import { outerSchema, stepsSchema, viewSchema, type Chain } from './file/schema.js';
import { readYaml, type Place } from './file/yaml.js';
import { STEPS_TRANSPORT, VIEW_TRANSPORT } from './model/plan.js';
import { deriveView } from './views/derive.js';

const MOST_SERVICES = 1000;
/** A file's expressions are compiled in one go, while all calls wait. */
const [MOST_EXPRESSIONS, MOST_CHARACTERS] = [3000, 100_000];

interface Service {
  readonly outline: IServiceDescription;
  readonly uses: string[];
  readonly expressions: string[];
  derive(sources: Sources): IServiceDescription;
}

const choiceServicesOf = (inputs: object = {}): string[] =>
  Object.values(inputs).flatMap(({ choicesFrom, columns }: { choicesFrom?: { service: string }; columns?: object }) =>
    choiceServicesOf(columns).concat(choicesFrom?.service ?? []),
  );

const expressionsOf = ({ steps = {}, outputs = {} }: Chain): string[] =>
  [
    ...Object.values(steps).flatMap((step) => [
      step.if,
      step.forEach,
      ...Object.values(step.with ?? {}),
      ...Object.values(step.undo?.with ?? {}),
    ]),
    ...Object.values(outputs).map((output) => (typeof output === 'string' ? output : output.value)),
  ].filter((each) => each !== undefined);

async function readService(id: string, at: Place): Promise<Service> {
  const isView = at.child('from').exists;
  if (isView && at.child('steps').exists) at.fail('it has both "from" and "steps". Keep one.');
  const none = { parameters: [] };
  const outlineOf = (transportId: string, given: Parameters<typeof wordsOf>[0]): IServiceDescription => {
    const { name = { en: id }, description = {} } = wordsOf(given);
    return { id, transportId, defaultLocale: 'en', name, description, inbound: none, outbound: none };
  };
  if (isView) {
    const view = at.parse(viewSchema);
    const outline = outlineOf(VIEW_TRANSPORT, view);
    return {
      outline,
      uses: [view.from, ...choiceServicesOf(view.inputs)],
      expressions: [],
      derive: (all) => deriveView(outline, view, at, all),
    };
  }
  const chain = at.parse(stepsSchema);
  if (!chain.steps && !chain.outputs) at.fail('it does nothing. Give it "from", "steps" or "outputs".');
  const { deriveSteps } = await import('./steps/derive.js');
  const outline = outlineOf(STEPS_TRANSPORT, chain);
  const called = Object.values(chain.steps ?? {}).flatMap(({ call, undo }) => (undo ? [call, undo.call] : call));
  return {
    outline,
    uses: [...called, ...choiceServicesOf(chain.inputs)],
    expressions: expressionsOf(chain),
    derive: (all) => deriveSteps(outline, chain, at, all),
  };
}

/** Checks what the file says by itself. What it says of other services is checked when the host has each one derived. */
export async function readServicesFile({ location, name, bytes }: Artifact): Promise<ReadResult> {
  const top = readYaml(bytes, location);
  const { group, services: written } = top.parse(outerSchema);
  const [prefix = ''] = name.split('.');
  if (!/^[\p{L}\p{N}_-]+$/u.test(prefix)) top.fail('its name must start with letters, digits, "_" or "-". Rename it.');
  const keys = Object.keys(written);
  if (keys.length > MOST_SERVICES) top.child('services').fail(`it has more than ${MOST_SERVICES}. Split the file.`);
  const services = new Map<string, Service>();
  let [count, characters] = [0, 0];
  for (const key of keys) {
    const at = top.child('services').child(key);
    if (!/^[\p{L}\p{N}_-]{1,100}$/u.test(key)) at.fail('a name has only letters, digits, "_" and "-". Change it.');
    const service = await readService(`${prefix}_${key}`, at);
    services.set(service.outline.id, service);
    count += service.expressions.length;
    characters += service.expressions.join('').length;
    if (count > MOST_EXPRESSIONS || characters > MOST_CHARACTERS)
      at.fail(`the file passes ${MOST_EXPRESSIONS} expressions, or ${MOST_CHARACTERS} characters of them. Split it.`);
  }
  return {
    group: { id: group?.id ?? prefix, name: group?.name ?? group?.id ?? prefix },
    descriptions: Array.from(services.values(), ({ outline }) => outline),
    uses: Object.fromEntries(Array.from(services, ([id, { uses }]) => [id, [...new Set(uses)]])),
    derive: (id, sources) => (services.get(id) as Service).derive(sources),
  };
}
