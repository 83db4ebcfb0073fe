import type { JSX } from 'preact';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { Diagnosis, Explanation } from '../client/model.js';
import { Badge, Pending, toneOf } from '../parts/notices.js';

const isTroubled = ({ state, causes }: Diagnosis): boolean => toneOf(state) !== 'good' || causes.some(isTroubled);

function Tree({ all }: { all: readonly Diagnosis[] }): JSX.Element {
  return (
    <ul class="tree">
      {all.map((diagnosis) => {
        const { kind, name, state, detail, causes } = diagnosis;
        const title = (
          <>
            <span class="small">{kind}</span> <strong>{name}</strong> <Badge state={state} />
          </>
        );
        const words = <p class="muted">{detail}</p>;
        return (
          <li>
            {causes.length > 0 ? (
              <details open={isTroubled(diagnosis)}>
                <summary>{title}</summary>
                {words}
                <Tree all={causes} />
              </details>
            ) : (
              <>
                {title}
                {words}
              </>
            )}
          </li>
        );
      })}
    </ul>
  );
}

/** Why a bundle or service is in its state, down to the first cause. */
export function Why({ name, kind }: { name: string; kind: 'bundle' | 'service' }): JSX.Element {
  const loaded = useApi<Explanation>(`why/${encodeURIComponent(name)}`, {}, changes.bundles);
  const subjects = loaded.data?.subjects.filter((each) => each.kind === kind || each.kind === 'file');
  return (
    <section class="card" aria-label="Why">
      <h2>Why it is in this state</h2>
      {subjects ? <Tree all={subjects} /> : <Pending what="the causes" of={loaded} />}
    </section>
  );
}
