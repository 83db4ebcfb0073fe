import type { JSX } from 'preact';
import { Field, Input, Select, TextField } from '../parts/forms.js';
import { edit, sketch as store } from './draft.js';
import { LoginField } from './login-field.js';
import { hasBody, idOf, withEndpoint, withRequest, type Header, type Sketch } from './sketch.js';
import { marksAfter, partsOf, unusedName, type UrlPart } from './url-parts.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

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
            <Input
              aria-label={`Header ${index + 1}, ${part}`}
              placeholder={part === 'name' ? 'X-Version' : '2'}
              value={header[part]}
              onText={(text) => edit({ headers: headers.with(index, { ...header, [part]: text }) })}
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
        <TextField
          id="name"
          label="Name"
          placeholder="Town lookup"
          value={sketch.name}
          onText={(name) => edit({ name })}
        />
        <TextField id="id" label="Id" placeholder="town-lookup" value={idOf(sketch)} onText={(id) => edit({ id })} />
      </div>
      <div class="pair address">
        <Field id="method" label="Method">
          <Select id="method" options={METHODS} value={sketch.method} onPick={(method) => edit({ method })} />
        </Field>
        <TextField
          id="endpoint"
          label="URL"
          inputMode="url"
          autocomplete="on"
          placeholder="https://api.example.com/towns/0150?lang=en"
          value={sketch.endpoint}
          onText={(text) => edit(withEndpoint(store.value, text))}
        />
      </div>
      <Marker sketch={sketch} />
      <LoginField sketch={sketch} />
      <Headers headers={sketch.headers} />
      {hasBody(sketch) && (
        <Field
          id="requestSample"
          label="Sample request"
          hint="The JSON body, if there is one. Each key becomes an input."
        >
          <textarea
            id="requestSample"
            class="code"
            rows={5}
            spellcheck={false}
            value={sketch.requestSample}
            onInput={({ currentTarget }) => edit(withRequest(store.value, currentTarget.value))}
          />
        </Field>
      )}
    </section>
  );
}
