import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Choice } from '../parts/navigation.js';
import { TextBlock } from '../parts/text.js';
import { SNIPPETS, type Request } from './snippets.js';

type Form = keyof typeof SNIPPETS;

export function SnippetCard({ request }: { request: Request }): JSX.Element {
  const [form, setForm] = useState<Form>('curl');
  const { base, service } = request;
  let content: JSX.Element;
  try {
    content = <TextBlock label={`as ${form}`} text={SNIPPETS[form](request)} />;
  } catch (error) {
    content = <p class="muted">{(error as Error).message}</p>;
  }
  return (
    <section class="card snippet">
      <div class="card-head">
        <h2>Use it in your app</h2>
        <Choice label="Form of the call" options={Object.keys(SNIPPETS) as Form[]} chosen={form} onChoose={setForm} />
      </div>
      {content}
      <p class="small">
        It follows the form, but leaves out tokens, passwords and files.{' '}
        {form === 'client' && (
          <>
            <code>plugbay types</code> writes the types of its inputs and outputs.
          </>
        )}
        {form === 'form' && (
          <>
            Your page's origin must be under <code>server.corsOrigins</code>. The form also has{' '}
            <a href={`${base}forms/${encodeURIComponent(service.id)}`} target="_blank" rel="noreferrer">
              a page of its own
            </a>
            .
          </>
        )}
      </p>
    </section>
  );
}
