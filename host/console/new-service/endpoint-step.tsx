import type { JSX } from 'preact';
import { edit, sketch as store } from './draft.js';
import { LoginField } from './login-field.js';
import { hasBody, idOf, withEndpoint, withRequest, type Header, type Sketch } from './sketch.js';
import { marksAfter, partsOf, unusedName, type UrlPart } from './url-parts.js';

function Marker({ sketch: { endpoint, marks, values } }: { sketch: Sketch }): JSX.Element {
  const parts = partsOf(endpoint);
  if (!parts.some(({ proposal }) => proposal))
    return <p class="small">Paste an address that works. You can then mark the parts that callers fill in.</p>;
  const toggle = ({ text, input, proposal = '' }: UrlPart, index: number): void => {
    const name = input ?? unusedName(proposal, parts);
    const next = input === undefined ? `{${name}}` : marks.find((mark) => mark.name === name)?.text || name;
    const changed = parts.map((part, at) => (at === index ? next : part.text)).join('');
    const known = input === undefined ? [{ name, text }, ...marks.filter((mark) => mark.name !== name)] : marks;
    // A value that was typed for an earlier input of this name is not this one's.
    const kept = Object.entries(values).filter(([id]) => id !== name);
    edit({ endpoint: changed, marks: marksAfter(known, endpoint, changed), values: Object.fromEntries(kept) });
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
  const onInput = ({ currentTarget }: Event): void => {
    const text = (currentTarget as HTMLInputElement).value;
    const change = key === 'endpoint' ? withEndpoint : key === 'requestSample' ? withRequest : undefined;
    edit(change ? change(store.value, text) : { [key]: text });
  };
  return { id: key, value, onInput };
}

function Headers({ headers }: { headers: Header[] }): JSX.Element {
  const focusSoon = (selector: string): void =>
    queueMicrotask(() => document.querySelector<HTMLElement>(`#headers > ${selector}`)?.focus());
  const add = (): void => {
    edit({ headers: [...headers, { name: '', value: '' }] });
    focusSoon('.joined:last-of-type input');
  };
  const remove = (index: number): void => {
    edit({ headers: headers.toSpliced(index, 1) });
    focusSoon('button');
  };
  return (
    <fieldset class="list" id="headers">
      <legend>Headers</legend>
      {headers.map((header, index) => (
        <div class="joined">
          {(['name', 'value'] as const).map((part) => (
            <input
              aria-label={`Header ${index + 1}, ${part}`}
              placeholder={part === 'name' ? 'X-Version' : '2'}
              autocomplete="off"
              spellcheck={false}
              value={header[part]}
              onInput={({ currentTarget }) =>
                edit({ headers: headers.with(index, { ...header, [part]: currentTarget.value }) })
              }
            />
          ))}
          <button type="button" class="remove" aria-label={`Remove header ${index + 1}`} onClick={() => remove(index)}>
            ×
          </button>
        </div>
      ))}
      {headers.length > 0 && <p class="small">A value of {'{name}'} is an input. A key belongs in the login.</p>}
      <button type="button" class="compact" onClick={add}>
        Add a header
      </button>
    </fieldset>
  );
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
      <LoginField sketch={sketch} />
      <Headers headers={sketch.headers} />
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
