import type { JSX } from 'preact';
import type { Dependents } from '../client/model.js';
import { href } from '../client/route.js';
import { counted } from '../parts/notices.js';
import { Question } from './question.js';

const MOST_NAMED = 20;

export const isEmpty = ({ bundles, services, unseen }: Dependents): boolean =>
  bundles.length + services.length + unseen.bundles + unseen.services === 0;

interface NamesProps {
  noun: 'service' | 'bundle';
  all: readonly { id: string; name: string }[];
  unseen: number;
}

function Names({ noun, all, unseen }: NamesProps): JSX.Element | null {
  const total = all.length + unseen;
  if (total === 0) return null;
  const named = all.slice(0, MOST_NAMED);
  return (
    <p>
      {counted(total, noun)}
      {named.map(({ id, name }, index) => (
        <>
          {index === 0 ? ': ' : ', '}
          <a href={href(`${noun}s`, id)}>
            <bdi>{name}</bdi>
          </a>
        </>
      ))}
      {named.length === 0 ? ' that you may not see' : total > named.length && ` and ${total - named.length} more`}.
    </p>
  );
}

interface Props {
  name: string;
  dependents: Dependents;
  busy?: boolean;
  onYes: () => void;
  onCancel: () => void;
}

export function StopQuestion({ name, dependents: { bundles, services, unseen }, ...rest }: Props): JSX.Element {
  return (
    <Question title={`Stop ${name}?`} yes="Stop it" {...rest}>
      <p>These depend on it. They stop working, in whole or in part, unless another bundle can take its place.</p>
      <Names noun="service" all={services} unseen={unseen.services} />
      <Names noun="bundle" all={bundles.map((id) => ({ id, name: id }))} unseen={unseen.bundles} />
    </Question>
  );
}
