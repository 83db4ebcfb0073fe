import {
  childNamed,
  childrenNamed,
  elementsIn,
  optionText,
  sidOf,
  textOf,
  type FormElement,
} from '../form/elements.js';
import { isXfdl, refOf, resolveName, type Form, type ItemPosition } from '../form/form.js';
import { quoted, refuse } from '../refusal.js';

/** Each filter, and the name of its entries. */
export const FILTER_ENTRIES = {
  signitems: 'itemtype',
  signitemrefs: 'itemref',
  signoptions: 'optiontype',
  signoptionrefs: 'optionref',
  signdatagroups: 'datagroupref',
  signpagerefs: 'pageref',
  signgroups: 'groupref',
  signnamespaces: 'uri',
} as const;

type FilterName = keyof typeof FILTER_ENTRIES;

export interface Filter {
  readonly keep: boolean;
  /** References have their page, and names are as `typeOf` writes them. */
  readonly entries: ReadonlySet<string>;
}

export interface Filters {
  readonly byName: Readonly<Partial<Record<FilterName, Filter>>>;
  /** What the entries with a prefix mean. The digest leaves declarations out, so this is signed beside it. */
  readonly prefixedNames: readonly string[];
}

export const typeOf = ({ namespace, name }: { namespace: string; name: string }): string => `{${namespace}}${name}`;

export const onPage = (page: FormElement, ref: string): string => (ref.includes('.') ? ref : `${sidOf(page)}.${ref}`);

function readEntry(form: Form, page: FormElement, entry: FormElement): string {
  const text = textOf(entry);
  const steps = text.split('.');
  const check = (fits: boolean, example: string): void => {
    if (!fits || steps.includes('')) refuse(`<${entry.name}> is ${quoted(text)}. Give one such as ${example}.`);
  };
  switch (entry.name) {
    case 'uri':
      return text;
    case 'itemtype':
    case 'optiontype':
      return typeOf(resolveName(form, text, entry));
    case 'pageref':
      check(steps.length === 1 || (steps.length === 2 && steps[1] === 'global'), 'PAGE1');
      return steps[0] ?? '';
    case 'optionref':
      check(steps.length === 2 || steps.length === 3, 'PAGE1.field1.value or field1.value');
      return `${onPage(page, steps.slice(0, -1).join('.'))}.${typeOf(resolveName(form, steps.at(-1) ?? '', entry))}`;
    default:
      check(steps.length <= 2, 'PAGE1.name or name');
      return onPage(page, text);
  }
}

/** Reads the filters of a signature or of its button. */
export function readFilters(form: Form, owner: ItemPosition): Filters {
  if (childNamed(owner.item, 'signinstance')) {
    refuse(`${refOf(owner)} has <signinstance>, and XForms data cannot be filtered here. Use the other filters.`);
  }
  const byName: Partial<Record<string, Filter>> = {};
  const prefixedNames: string[] = [];
  for (const [name, entryName] of Object.entries(FILTER_ENTRIES)) {
    const [element, second] = childrenNamed(owner.item, name);
    if (!element) continue;
    const where = `<${name}> in ${refOf(owner)}`;
    if (second) refuse(`${where} is given twice. Join the two.`);
    const mode = optionText(element, 'filter').toLowerCase();
    if (childrenNamed(element, 'filter').length !== 1 || !['keep', 'omit'].includes(mode)) {
      refuse(`${where} needs one <filter>, which says keep or omit${mode && `, not ${quoted(mode)}`}.`);
    }
    const stray = elementsIn(element).find((child) => !isXfdl(form, child, 'filter', entryName))?.tag;
    if (stray ?? textOf(element)) {
      refuse(`${where} holds ${quoted(stray ? `<${stray}>` : textOf(element))}. Write each entry as <${entryName}>.`);
    }
    const entries = new Set<string>();
    for (const entry of childrenNamed(element, entryName)) {
      const key = readEntry(form, owner.page, entry);
      entries.add(key);
      if (entryName !== 'uri' && textOf(entry).includes(':')) prefixedNames.push(key);
    }
    byName[name] = { keep: mode === 'keep', entries };
  }
  return { byName, prefixedNames };
}
