import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { api, token, urlOf } from '../client/api.js';
import { useAction, type Outcome } from '../client/loading.js';
import type { Login, Row, ServiceDetail, Session, Trace } from '../client/model.js';
import { Choice } from '../parts/navigation.js';
import { TextBlock } from '../parts/text.js';
import { Fields } from './fields.js';
import { toInputs, type FormRow } from './form-values.js';
import { Result } from './result.js';
import { asCurl, asFetch, type Request } from './snippets.js';

type Answer = { outputs: Row; trace?: Trace };

/** What a service's page held when it was left. `called` are the values that gave its outcome. */
interface Visit {
  readonly values: FormRow;
  readonly called?: FormRow;
  readonly realm?: string;
  readonly outcome: Outcome<Answer>;
}

const MOST_VISITS = 20;
/** In memory alone, and only for the user who is signed in. */
const visits = new Map<string, Visit>();
token.watch(() => visits.clear());

function remember(id: string, visit: Visit): void {
  visits.delete(id);
  visits.set(id, visit);
  for (const oldest of [...visits.keys()].slice(0, -MOST_VISITS)) visits.delete(oldest);
}

function LoginPrompt(props: { realm: string; login: Login; onChange: (login: Login) => void }): JSX.Element {
  const { realm, login, onChange } = props;
  const box = useRef<HTMLFieldSetElement>(null);
  useLayoutEffect(() => box.current?.querySelector('input')?.focus(), []);
  const field = (key: keyof Login, label: string, type: string): JSX.Element => (
    <div class="field">
      <label for={key}>{label}</label>
      <input
        id={key}
        type={type}
        autocomplete="off"
        required={key === 'username'}
        value={login[key]}
        onInput={({ currentTarget }) => onChange({ ...login, [key]: currentTarget.value })}
      />
    </div>
  );
  return (
    <fieldset class="login" ref={box}>
      <legend>Your login for {realm}</legend>
      {field('username', 'User name', 'text')}
      {field('password', 'Password', 'password')}
    </fieldset>
  );
}

function Snippet({ request }: { request: () => Request }): JSX.Element {
  const [form, setForm] = useState<'curl' | 'fetch'>('curl');
  let content: JSX.Element;
  try {
    content = <TextBlock label={`as ${form}`} text={(form === 'curl' ? asCurl : asFetch)(request())} />;
  } catch (error) {
    content = <p class="muted">{(error as Error).message}</p>;
  }
  return (
    <section class="card snippet">
      <div class="card-head">
        <h2>Use it in your app</h2>
        <Choice label="Form of the call" options={['curl', 'fetch']} chosen={form} onChoose={setForm} />
      </div>
      {content}
      <p class="small">It follows the form, but leaves out tokens, passwords and files.</p>
    </section>
  );
}

export function TryIt({
  service,
  locale,
  session,
}: {
  service: ServiceDetail;
  locale?: string;
  session: Session;
}): JSX.Element {
  const earlier = visits.get(service.id);
  const [values, setValues] = useState<FormRow>(earlier?.values ?? {});
  const [called, setCalled] = useState(earlier?.called);
  const [sentLogin, setSentLogin] = useState(false);
  const [login, setLogin] = useState<Login>({ username: '', password: '' });
  const [realm, setRealm] = useState<string>();
  const call = useAction<Answer>(earlier?.outcome);
  const { result, problem, ms, busy } = call;
  // The realm of a login that the host has since put in a cookie. A program that copies the call has no such cookie.
  const knownRealm = realm ?? earlier?.realm;
  useLayoutEffect(
    () => remember(service.id, { values, called, realm: knownRealm, outcome: busy ? {} : { result, problem, ms } }),
    [values, called, knownRealm, result, problem, busy],
  );
  useLayoutEffect(() => {
    if (problem?.code === 'CREDENTIALS_REQUIRED') setRealm(problem.realm ?? service.name);
  }, [problem]);

  const path = `services/${encodeURIComponent(service.id)}/invoke`;
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    if (call.busy) return;
    setCalled(values);
    call.run((signal) => {
      const body = { inputs: toInputs(service.inputs, values), credentials: realm === undefined ? undefined : login };
      const query = { locale, trace: session.user.admin ? 'true' : undefined };
      return api<Answer>(path, { body, signal, query }).finally(() => setSentLogin(realm !== undefined));
    });
  };
  const request = (): Request => ({
    url: urlOf(`api/${path}`, { locale: locale || navigator.language }),
    withToken: !session.user.anonymous,
    body: {
      inputs: toInputs(service.inputs, values, true),
      credentials:
        knownRealm === undefined ? undefined : { username: login.username || '<user name>', password: '<password>' },
    },
  });
  return (
    <>
      <div class="columns try">
        <form class="card" onSubmit={onSubmit}>
          <h2>Try it</h2>
          {service.inputs.length === 0 && <p class="muted">This service takes no inputs.</p>}
          <Fields parameters={service.inputs} row={values} onChange={setValues} />
          {realm !== undefined && <LoginPrompt realm={realm} login={login} onChange={setLogin} />}
          <div class="actions">
            <button class="primary" aria-disabled={call.busy}>
              {call.busy ? 'Calling…' : 'Call'}
            </button>
            {call.busy && (
              <button type="button" onClick={call.clear}>
                Cancel
              </button>
            )}
          </div>
        </form>
        <Snippet request={request} />
      </div>
      <Result call={call} declared={service.outputs} isOld={called !== values} sentLogin={sentLogin} />
    </>
  );
}
