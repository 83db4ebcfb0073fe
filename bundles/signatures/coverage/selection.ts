import { attributeOf, childNamed, elementsIn, sidOf, textOf, type FormElement } from '../form/elements.js';
import { isXfdl, refOf, type Form, type ItemPosition } from '../form/form.js';
import { onPage, typeOf, type Filter, type Filters } from './filters.js';

type SignedElement = [namespace: string, name: string, attributes: string[][], children: (SignedElement | string)[]];

/** The namespaces that `signnamespaces` may not remove here, since a reference keeps them. */
type Exempt = (namespace: string) => boolean;

interface Treatment {
  /** If not, it is only an enclosing tag for what is signed inside it. */
  readonly signed: boolean;
  readonly exempt: Exempt;
  /** It holds elements, so white space in it is layout even while it is empty. */
  readonly structural?: boolean;
}

const NONE: Exempt = () => false;
const ALL: Exempt = () => true;

/** What a filter says of something known by any of these keys. */
const verdict = (filter: Filter | undefined, ...keys: string[]): boolean | undefined =>
  filter && keys.some((key) => filter.entries.has(key)) === filter.keep;

/** What a filter says of something that it names. */
const mention = (filter: Filter | undefined, key: string): boolean | undefined =>
  filter?.entries.has(key) ? filter.keep : undefined;

function groupsOf({ page, item }: ItemPosition, option: string): string[] {
  const element = childNamed(item, option);
  return element ? [element, ...elementsIn(element)].map((each) => onPage(page, textOf(each))) : [];
}

/** What one signature covers. Its result is part of the stored format: a change here breaks old signatures. */
export class Selection {
  /** The items that are signed themselves, and not only as an enclosing tag. */
  readonly items = new Set<FormElement>();
  readonly tree: SignedElement | undefined;
  private readonly filters: Filters['byName'];
  private readonly signsUnnamedOptions: boolean;

  /** `owner` is the signature, or before signing its button. */
  constructor(
    private readonly form: Form,
    private readonly owner: ItemPosition,
    filters: Filters,
    private readonly signsResults: boolean,
  ) {
    this.filters = filters.byName;
    this.signsUnnamedOptions = !(this.filters.signoptionrefs?.keep && Object.keys(this.filters).length === 1);
    const pages = new Set(form.pages);
    this.tree = this.element(form.root, { signed: true, exempt: NONE, structural: true }, (child) =>
      pages.has(child) ? this.page(child) : this.content(child, NONE),
    );
  }

  private page(page: FormElement): SignedElement | undefined {
    const { signpagerefs, signitems, signitemrefs } = this.filters;
    const listsItems = signitems?.keep === true || signitemrefs?.keep === true;
    const signed = verdict(signpagerefs, sidOf(page)) ?? !listsItems;
    return this.element(page, { signed, exempt: NONE, structural: true }, (item) =>
      item === this.owner.item && isXfdl(this.form, item, 'signature') ? this.ownItem(item) : this.item({ page, item }),
    );
  }

  private isItemSigned(place: ItemPosition): boolean {
    const { signitemrefs, signpagerefs, signdatagroups, signgroups, signitems } = this.filters;
    const byGroup = (type: string, filter: Filter | undefined, option: string): boolean | undefined =>
      filter && isXfdl(this.form, place.item, type)
        ? groupsOf(place, option).some((group) => filter.entries.has(group)) === filter.keep
        : undefined;
    return (
      mention(signitemrefs, refOf(place)) ??
      (verdict(signpagerefs, sidOf(place.page)) === false ? false : undefined) ??
      byGroup('data', signdatagroups, 'datagroup') ??
      byGroup('cell', signgroups, 'group') ??
      verdict(signitems, typeOf(place.item)) ??
      !signitemrefs?.keep
    );
  }

  private item(place: ItemPosition): SignedElement | undefined {
    const { signitemrefs, signoptionrefs, signoptions } = this.filters;
    const { item } = place;
    const ref = refOf(place);
    const exempt: Exempt = mention(signitemrefs, ref) ? (namespace) => namespace === item.namespace : NONE;
    const signed = this.isItemSigned(place) && !this.isRemovedWhole(item, exempt);
    const selected = this.element(item, { signed, exempt, structural: true }, (option) => {
      const named = mention(signoptionrefs, `${ref}.${typeOf(option)}`);
      const kept = named ?? (signed && (verdict(signoptions, typeOf(option)) ?? this.signsUnnamedOptions));
      return kept ? this.content(option, named ? ALL : exempt) : undefined;
    });
    if (signed && selected) this.items.add(item);
    return selected;
  }

  private ownItem(item: FormElement): SignedElement | undefined {
    const mimedata = childNamed(item, 'mimedata');
    const whole = (element: FormElement): SignedElement | undefined =>
      element === mimedata ? undefined : this.element(element, { signed: true, exempt: ALL }, whole, true);
    return whole(item);
  }

  private content(element: FormElement, exempt: Exempt): SignedElement | undefined {
    if (this.isRemovedWhole(element, exempt)) return undefined;
    return this.element(element, { signed: true, exempt }, (child) => this.content(child, exempt));
  }

  private allows(namespace: string, exempt: Exempt): boolean {
    return exempt(namespace) || verdict(this.filters.signnamespaces, namespace) !== false;
  }

  /** XFDL's own elements stay as enclosing tags, or keeping only another namespace would sign nothing. */
  private isRemovedWhole({ namespace }: FormElement, exempt: Exempt): boolean {
    return namespace !== this.form.root.namespace && !this.allows(namespace, exempt);
  }

  private element(
    element: FormElement,
    { signed, exempt, structural = false }: Treatment,
    select: (child: FormElement) => SignedElement | undefined,
    signsResult = this.signsResults,
  ): SignedElement | undefined {
    const isSigned = signed && this.allows(element.namespace, exempt);
    const signsText = isSigned && (signsResult || attributeOf(element, 'compute') === undefined);
    const hasLayout = structural || element.children.some((child) => typeof child !== 'string');
    const children: SignedElement[3] = [];
    for (const child of element.children) {
      if (typeof child !== 'string') {
        const selected = select(child);
        if (selected) children.push(selected);
      } else if (signsText && (hasLayout ? /[^ \t\r\n]/.test(child) : child !== '')) {
        children.push((typeof children.at(-1) === 'string' ? (children.pop() as string) : '') + child);
      }
    }
    const attributes = element.attributes.filter(({ namespace }) => namespace === '' || this.allows(namespace, exempt));
    const hasSignedAttribute = signed && attributes.some(({ namespace }) => namespace !== '');
    if (!isSigned && !hasSignedAttribute && children.length === 0) return undefined;
    const triples = attributes.map(({ namespace, name, value }) => [namespace, name, value]);
    return [element.namespace, element.name, triples, children];
  }
}
