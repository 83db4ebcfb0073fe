import type { XmlSource } from './xml-source.js';
import type { EngineNode } from '../xpath/engine.js';
import { leadingPlainSteps, type Namespaces, type PlainStep } from '../xpath/plain-path.js';
import type { Expression } from '../xpath/syntax.js';

const ANY_ELEMENT: PlainStep = { attribute: false, name: '*', filters: [] };

/** A ref that found nothing, and where it started. */
export interface Miss {
  readonly expression: Expression;
  readonly namespaces: Namespaces;
  readonly document: XmlSource;
  readonly start: EngineNode;
}

/** The element with the right name but another namespace at which a path stops. Those that it passes go into `passed`. */
function namesakeFor({ expression, namespaces, document, start }: Miss, passed: Set<EngineNode>): number | undefined {
  if (expression.kind !== 'path' || typeof expression.from !== 'string') return undefined;
  const searches = expression.steps[0]?.axis === 'descendant-or-self';
  const steps = leadingPlainSteps(expression.steps.slice(searches ? 1 : 0), namespaces);
  let parents = [expression.from === 'top' ? document.top : start];
  if (searches && steps[0]) {
    const text = `.//*[local-name()='${steps[0].name}']/..`;
    parents = [...(document.evaluate(parents[0] as EngineNode, { text, prefixes: [], namespaces }) as EngineNode[])];
  }
  for (const step of steps.filter(({ attribute }) => !attribute)) {
    const found = parents.flatMap((parent) => document.named(parent, step));
    if (found.length === 0) {
      const children = parents.flatMap((parent) => document.named(parent, ANY_ELEMENT));
      // Beside an optional <title>, another vocabulary's <dc:title> is simply another element.
      const isForeign = (child: number): boolean => {
        const [parent, { namespace }] = [document.parent(child), document.nameOf(child)];
        return document.isElement(parent) && namespace !== '' && namespace !== document.nameOf(parent).namespace;
      };
      const mayBeForeign = step !== steps.at(-1);
      return children.find((child) => document.nameOf(child).name === step.name && (mayBeForeign || !isForeign(child)));
    }
    for (const each of found) passed.add(each);
    parents = found;
  }
  return undefined;
}

/**
 * One of the refs that stops only for an element's namespace, and why. An element that another ref gets past is no
 * such cause: a description may be written for several versions of a format.
 */
export function missedNamespace<M extends Miss>(misses: readonly M[]): [M, string] | undefined {
  const passed = new Set<EngineNode>();
  const namesakes = misses.map((miss) => namesakeFor(miss, passed));
  const at = namesakes.findIndex((namesake) => namesake !== undefined && !passed.has(namesake));
  const [miss, namesake] = [misses[at], namesakes[at]];
  if (!miss || namesake === undefined) return undefined;
  const { name, namespace } = miss.document.nameOf(namesake);
  const remedy =
    namespace === '' ? 'Write that name without a prefix.' : 'Declare a prefix for that, and use it in the ref.';
  return [
    miss,
    `its <${name}> is in ${namespace === '' ? 'no namespace' : `the namespace "${namespace.slice(0, 200)}"`}. ${remedy}`,
  ];
}
