import type { JSX } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ChoiceList, ParameterSummary } from '../client/model.js';
import { Support } from './form-support.js';
import { cell, type FormRow } from './form-values.js';

const TYPING_PAUSE_MS = 200;

interface Props {
  parameter: ParameterSummary;
  path: string;
  row: FormRow;
  value: string;
  onChange: (value: string | undefined) => void;
  /** The attributes that every control has. */
  shared: { id: string };
}

/** A drop-down whose choices come from a service, and follow other fields. A long list gets a search beside it. */
export function ChosenControl({
  parameter: { name, choicesFrom },
  path,
  row,
  value,
  onChange,
  shared,
}: Props): JSX.Element {
  const { choices: load, words } = useContext(Support);
  const pairs = (choicesFrom?.follows ?? []).map((each) => [each, cell(row, each)] as const);
  const followed = JSON.stringify(
    Object.fromEntries(pairs.filter(([, text]) => typeof text === 'string' && text !== '')),
  );
  const [search, setSearch] = useState('');
  const [attempt, setAttempt] = useState(0);
  const [loaded, setLoaded] = useState<{ followed: string; list?: ChoiceList; failure?: string }>();
  const latest = useRef({ value, onChange });
  latest.current = { value, onChange };

  useLayoutEffect(() => {
    const left = new AbortController();
    const ask = (): void => {
      const query = { ...(search && { q: search }), ...(JSON.parse(followed) as object) };
      const take = (list: ChoiceList): void => {
        if (left.signal.aborted) return;
        setLoaded({ followed, list });
        const isGone = !list.choices.some((each) => each.value === latest.current.value);
        const isWhole = !search && !list.truncated;
        if (latest.current.value && isGone && (isWhole || (loaded && loaded.followed !== followed)))
          latest.current.onChange(undefined);
      };
      load?.(path, query, left.signal).then(
        take,
        ({ message }: Error) => left.signal.aborted || setLoaded({ followed, failure: message }),
      );
    };
    const timer = setTimeout(ask, loaded ? TYPING_PAUSE_MS : 0);
    return () => {
      clearTimeout(timer);
      left.abort();
    };
  }, [followed, search, attempt]);

  const { list, failure } = loaded?.followed === followed ? loaded : {};
  const choices = list?.choices ?? [];
  const labels = useRef(new Map<string, string>());
  const label = choices.find((each) => each.value === value)?.label;
  if (label !== undefined) labels.current.set(value, label);
  return (
    <>
      {(list?.truncated || search !== '') && (
        <input
          type="search"
          aria-label={words.search.replace('%', () => name)}
          placeholder={words.search.replace('%', () => name)}
          value={search}
          onInput={({ currentTarget }) => setSearch(currentTarget.value)}
          onKeyDown={(event) => event.key === 'Enter' && event.preventDefault()}
        />
      )}
      <select
        {...shared}
        aria-busy={!list && !failure}
        value={value}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
      >
        <option value="">{words.notSet}</option>
        {/* What would be sent is always what is shown. */}
        {value !== '' && label === undefined && <option value={value}>{labels.current.get(value) ?? value}</option>}
        {choices.map((choice) => (
          <option key={choice.value} value={choice.value}>
            {choice.label}
          </option>
        ))}
      </select>
      {failure !== undefined && (
        <p class="small error" role="alert">
          {failure}{' '}
          <button type="button" class="compact" onClick={() => setAttempt(attempt + 1)}>
            {words.retry}
          </button>
        </p>
      )}
    </>
  );
}
