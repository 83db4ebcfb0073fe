import type { JSX } from 'preact';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { BundleStatus } from '../client/model.js';
import { Scroller } from '../parts/navigation.js';

/** What a bundle says of itself. All of it is a stranger's, so it is shown as text. */
export function About({ bundle }: { bundle: BundleStatus }): JSX.Element | null {
  const { name, description, author, license, homepage, signer } = bundle;
  const readme = useApi<{ text: string }>(`bundles/${encodeURIComponent(name)}/readme`, {}, changes.bundles).data?.text;
  const facts = Object.entries({ Author: author, Licence: license, 'Signed by the key': signer }).filter(
    ([, text]) => text,
  );
  if (!description && !homepage && !readme && facts.length === 0) return null;
  return (
    <section class="card" aria-label="About">
      <h2>About</h2>
      {description && <p>{description}</p>}
      <p class="facts">
        {facts.map(([label, text]) => (
          <span>
            {label}: {text}
          </span>
        ))}
        {homepage &&
          (/^https?:\/\//i.test(homepage) ? (
            <a href={homepage} rel="noreferrer">
              {homepage}
            </a>
          ) : (
            <span>{homepage}</span>
          ))}
      </p>
      {readme && (
        <Scroller label="README">
          <pre>{readme}</pre>
        </Scroller>
      )}
    </section>
  );
}
