import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { queryString, type Query } from '../client/api.js';
import { href, refine, route, useTitle } from '../client/route.js';
import { useStore } from '../client/store.js';
import { Input } from './forms.js';

export const PAGE_SIZE = 50;

/** On a narrow screen a list scrolls with the page, and gives way to the item that is opened. */
const isOneColumn = (): boolean => matchMedia('(width < 800px)').matches;

/** Brings a list back to where it was left, once the item that was `opened` is closed. Another list starts at its top. */
export function useListPlace(opened: string | undefined, query: Query): void {
  const list = queryString(query);
  const left = useRef({ list, at: 0 });
  useLayoutEffect(() => {
    if (opened !== undefined) return;
    if (isOneColumn()) scrollTo(0, left.current.list === list ? left.current.at : 0);
    const note = (): void => void (left.current = { list, at: scrollY });
    addEventListener('click', note, true);
    return () => removeEventListener('click', note, true);
  }, [opened, list]);
}

/** Leads from an item that is open back to its list. */
export function BackLink({ view, words }: { view: string; words: string }): JSX.Element | null {
  const { name, query } = useStore(route);
  if (name === undefined) return null;
  return (
    <a class="back" href={href(view, undefined, query)}>
      ← {words}
    </a>
  );
}

export function Pager({ page, total }: { page: number; total: number }): JSX.Element | null {
  const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
  if (pages === 1 && page === 1) return null;
  const turn = (label: string, to: number): JSX.Element => {
    const possible = to >= 1 && to <= pages;
    const onClick = (): void => void (possible && refine({ page: String(to) }));
    return (
      <button type="button" class="compact" aria-disabled={!possible} onClick={onClick}>
        {label}
      </button>
    );
  };
  return (
    <nav class="pager" aria-label="Pages">
      {turn('Previous', Math.min(page - 1, pages))}
      <span>
        Page {page} of {pages}
      </span>
      {turn('Next', page + 1)}
    </nav>
  );
}

export function SearchBox({ label, text = '' }: { label: string; text?: string }): JSX.Element {
  const onText = (typed: string): void => refine({ text: typed }, 'replaceState');
  return (
    <Input type="search" aria-label={label} aria-keyshortcuts="/" placeholder={label} value={text} onText={onText} />
  );
}

/** A view's title. It takes the focus after a link was followed, as a new page would. */
export function Heading({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  useTitle(title);
  useLayoutEffect(() => {
    const followed = document.activeElement instanceof HTMLAnchorElement || document.activeElement === document.body;
    if (followed) heading.current?.focus({ preventScroll: true });
    if (followed) scrollTo(0, 0);
  }, []);
  return (
    <div class="heading">
      <h1 ref={heading} tabIndex={-1} dir="auto">
        {title}
      </h1>
      {children}
    </div>
  );
}

interface ChoiceProps<T> {
  label: string;
  options: readonly T[];
  chosen: T;
  onChoose: (option: T) => void;
}

export function Choice<T extends string>({ label, options, chosen, onChoose }: ChoiceProps<T>): JSX.Element {
  return (
    <div class="choice" role="group" aria-label={label}>
      {options.map((option) => (
        <button type="button" aria-pressed={option === chosen} onClick={() => onChoose(option)}>
          {option}
        </button>
      ))}
    </div>
  );
}

/** Something that may be wider than the screen, and can then be scrolled by keyboard. */
export function Scroller({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="scroller" tabIndex={0} role="group" aria-label={label}>
      {children}
    </div>
  );
}
