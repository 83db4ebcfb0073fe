import { useLayoutEffect } from 'preact/hooks';
import { queryString, type Query } from './api.js';
import { Store } from './store.js';

/** `#/VIEW/NAME?QUERY`. It is all in the fragment, so a proxy needs no rule for it. */
export interface Route {
  view: string;
  name?: string;
  query: Query;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function read(): Route {
  const [, view, name, query] = /^#?\/?([^/?]*)\/?([^?]*)(.*)$/.exec(location.hash) ?? [];
  return {
    view: view || 'services',
    name: name ? decoded(name) : undefined,
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

export const route = new Store(read());
addEventListener('hashchange', () => route.set(read()));

/** The chosen language goes along to every view. */
export function href(view: string, name?: string, query: Query = {}): string {
  const rest = queryString({ locale: route.value.query.locale, ...query });
  return `#/${view}${name === undefined ? '' : `/${encodeURIComponent(name)}`}${rest}`;
}

/** Changes the query of this view. Typing replaces the entry in the history, so that Back skips each letter. */
export function refine(change: Query, history: 'pushState' | 'replaceState' = 'pushState'): void {
  const { view, name, query } = route.value;
  window.history[history](null, '', href(view, name, { ...query, page: undefined, ...change }));
  route.set(read());
}

export function replaceRoute(address: string): void {
  history.replaceState(null, '', address);
  route.set(read());
}

export function pageOf({ page = '' }: Query): number {
  return /^[1-9]\d{0,5}$/.test(page) ? Number(page) : 1;
}

export function useTitle(title: string): void {
  useLayoutEffect(() => void (document.title = `${title} · Plugbay`), [title]);
}
