import type { JSX } from 'preact';
import { edit, hasBody, idOf, type Sketch } from './sketch.js';
import { partsOf, unusedName, type UrlPart } from './url-parts.js';

function Marker({ sketch: { endpoint, replaced } }: { sketch: Sketch }): JSX.Element {
  const parts = partsOf(endpoint);
  if (!parts.some(({ proposal }) => proposal))
    return <p class="small">Paste an address that works. You can then mark the parts that callers fill in.</p>;
  const toggle = ({ text, input, proposal = '' }: UrlPart, index: number): void => {
    const next = input === undefined ? `{${unusedName(proposal, parts)}}` : (replaced[index] ?? input);
    edit({
      endpoint: parts.map((part, at) => (at === index ? next : part.text)).join(''),
      replaced: input === undefined ? { ...replaced, [index]: text } : replaced,
    });
  };
  return (
    <>
      <div class="marker" role="group" aria-label="Parts of the URL that are inputs">
        {parts.map((part, index) =>
          part.proposal === undefined ? (
            <span>{part.text}</span>
          ) : (
            <button type="button" aria-pressed={part.input !== undefined} onClick={() => toggle(part, index)}>
              {part.text || '(empty)'}
            </button>
          ),
        )}
      </div>
      <p class="small">Press a part to make it an input. To rename one, edit its {'{name}'} in the URL.</p>
    </>
  );
}

type TextKey = 'name' | 'id' | 'method' | 'endpoint' | 'requestSample' | 'sample';

/** Ties a control to a part of the sketch. */
export function bound(key: TextKey, value: string): { id: string; value: string; onInput: (event: Event) => void } {
  return { id: key, value, onInput: (event) => edit({ [key]: (event.currentTarget as HTMLInputElement).value }) };
}

export function EndpointStep({ sketch }: { sketch: Sketch }): JSX.Element {
  return (
    <section class="card">
      <h2>
        <span class="number">1</span> The request
      </h2>
      <div class="pair">
        <div class="field">
          <label for="name">Name</label>
          <input placeholder="Town lookup" autocomplete="off" {...bound('name', sketch.name)} />
        </div>
        <div class="field">
          <label for="id">Id</label>
          <input placeholder="town-lookup" autocomplete="off" spellcheck={false} {...bound('id', idOf(sketch))} />
        </div>
      </div>
      <div class="pair address">
        <div class="field">
          <label for="method">Method</label>
          <select {...bound('method', sketch.method)}>
            {['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].map((method) => (
              <option>{method}</option>
            ))}
          </select>
        </div>
        <div class="field">
          <label for="endpoint">URL</label>
          <input
            inputMode="url"
            spellcheck={false}
            placeholder="https://api.example.com/towns/0150?lang=en"
            {...bound('endpoint', sketch.endpoint)}
          />
        </div>
      </div>
      <Marker sketch={sketch} />
      {hasBody(sketch) && (
        <div class="field">
          <label for="requestSample">Sample request</label>
          <textarea class="code" rows={5} spellcheck={false} {...bound('requestSample', sketch.requestSample)} />
          <p class="small">The JSON body, if there is one. Each key becomes an input.</p>
        </div>
      )}
    </section>
  );
}
