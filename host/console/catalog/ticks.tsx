import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ParameterSummary } from '../client/model.js';
import { Input } from '../parts/forms.js';
import { sectionsOf } from './sections.js';

/** Past this many, parameters can be filtered, and their sections start folded. */
const MANY = 20;

/** `path` is the side, and then the ids of the lists that a column is in. */
export const keyOf = (path: readonly string[]): string => JSON.stringify(path);
export const isNeeded = ({ mandatory, default: fallback }: ParameterSummary, [side]: readonly string[]): boolean =>
  side === 'inputs' && mandatory && fallback === undefined;

interface Props {
  all: readonly ParameterSummary[];
  path: readonly string[];
  ticked: ReadonlySet<string>;
  onToggle: (key: string) => void;
}

const sizeOf = (all: readonly ParameterSummary[]): number =>
  all.reduce((sum, { parameters }) => sum + (sizeOf(parameters) || 1), 0);

function countTicked({ all, path, ticked }: Omit<Props, 'onToggle'>): number {
  const countIn = ({ id, parameters }: ParameterSummary): number =>
    Number(ticked.has(keyOf([...path, id]))) + countTicked({ all: parameters, path: [...path, id], ticked });
  return all.reduce((sum, each) => sum + countIn(each), 0);
}

/** A list that matches keeps all its columns. */
function matching(all: readonly ParameterSummary[], text: string): ParameterSummary[] {
  return all.flatMap((each) => {
    if (`${each.id} ${each.name}`.toLowerCase().includes(text)) return each;
    const parameters = matching(each.parameters, text);
    return parameters.length > 0 ? { ...each, parameters } : [];
  });
}

function Boxes({ prefix, isOpen, ...props }: Props & { prefix: string; isOpen: boolean }): JSX.Element {
  const { all, path, ticked, onToggle } = props;
  const parts = sectionsOf(all, prefix);
  const short = (id: string): string => (id.startsWith(prefix) ? id.slice(prefix.length) : id);
  const fold = (title: string, inner: Pick<Props, 'all' | 'path'>, innerPrefix: string): JSX.Element => {
    const count = countTicked({ ...inner, ticked });
    return (
      <details key={title} class="fold" open={isOpen}>
        <summary>
          {title} {count > 0 && <span class="small">{count} ticked</span>}
        </summary>
        <div>
          <Boxes {...props} {...inner} prefix={innerPrefix} isOpen={isOpen} />
        </div>
      </details>
    );
  };
  const box = (each: ParameterSummary): JSX.Element => {
    const [key, needed] = [keyOf([...path, each.id]), isNeeded(each, path)];
    return (
      <label key={key} title={each.description || undefined}>
        <input type="checkbox" checked={needed || ticked.has(key)} disabled={needed} onChange={() => onToggle(key)} />{' '}
        {short(each.id)}
      </label>
    );
  };
  return (
    <>
      <div class="instead ticks">{parts.map((each) => 'id' in each && each.parameters.length === 0 && box(each))}</div>
      {parts.map((each) =>
        'members' in each
          ? fold(each.prefix.slice(prefix.length, -1), { all: each.members, path }, each.prefix)
          : each.parameters.length > 0 &&
            fold(`${short(each.id)} (list)`, { all: each.parameters, path: [...path, each.id] }, ''),
      )}
    </>
  );
}

/** A box for each input or output that a view may keep. */
export function Ticks({ legend, all, ...rest }: Props & { legend: string }): JSX.Element {
  const [filter, setFilter] = useState('');
  const shown = matching(all, filter.trim().toLowerCase());
  return (
    <fieldset class="to-keep">
      <legend>{legend}</legend>
      {sizeOf(all) > MANY && (
        <Input type="search" aria-label={`Filter: ${legend}`} placeholder="Filter" value={filter} onText={setFilter} />
      )}
      {shown.length === 0 && <p class="muted">None.</p>}
      <Boxes {...rest} all={shown} prefix="" isOpen={sizeOf(shown) <= MANY} />
    </fieldset>
  );
}
