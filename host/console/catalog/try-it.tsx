import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { api, token, urlOf } from '../client/api.js';
import { useAction, type Outcome } from '../client/loading.js';
import { callLong } from '../client/long-calls.js';
import type { Login, Row, ServiceDetail, Session, Trace } from '../client/model.js';
import { CallButton } from '../parts/forms.js';
import { Choice } from '../parts/navigation.js';
import { TextBlock } from '../parts/text.js';
import { Fields } from './fields.js';
import { ENGLISH, focusFirstError, newKey, Support, type FormSupport } from './form-support.js';
import { toInputs, type FormRow } from './form-values.js';
import { LoginPrompt, RememberedLogin } from './own-login.js';
import { ResultPages } from './result-pages.js';
import { Result } from './result.js';
import { asCurl, asFetch, type Request } from './snippets.js';

type Answer = { outputs: Row; trace?: Trace };

/** What a service's page held when it was left. `called` are the values that gave its outcome. */
interface Visit {
  readonly values: FormRow;
  readonly called?: FormRow;
  readonly outcome: Outcome<Answer>;
}

const NO_LOGIN: Login = { username: '', password: '' };
const MOST_VISITS = 20;
/** In memory alone, and only for the user who is signed in. */
const visits = new Map<string, Visit>();
token.watch(() => visits.clear());

function remember(id: string, visit: Visit): void {
  visits.delete(id);
  visits.set(id, visit);
  for (const oldest of [...visits.keys()].slice(0, -MOST_VISITS)) visits.delete(oldest);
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

interface Props {
  service: ServiceDetail;
  locale?: string;
  session: Session;
  mayTrace: boolean;
  /** The host may have begun or ceased to remember the user's login. */
  onLoginChange: () => void;
}

export function TryIt({ service, locale, session, mayTrace, onLoginChange }: Props): JSX.Element {
  const { rememberedLogin } = service;
  const earlier = visits.get(service.id);
  const [values, setValues] = useState<FormRow>(earlier?.values ?? {});
  const [called, setCalled] = useState(earlier?.called);
  const [sentLogin, setSentLogin] = useState(false);
  const [login, setLogin] = useState(NO_LOGIN);
  const [realm, setRealm] = useState<string>();
  const call = useAction<Answer>(earlier?.outcome);
  const { result, problem, ms, busy } = call;
  useLayoutEffect(
    () => remember(service.id, { values, called, outcome: busy ? {} : { result, problem, ms } }),
    [values, called, result, problem, busy],
  );
  useLayoutEffect(() => {
    if (problem?.code === 'CREDENTIALS_REQUIRED') setRealm(problem.realm ?? service.name);
    if (realm !== undefined || rememberedLogin !== undefined) onLoginChange();
  }, [problem, result]);
  useLayoutEffect(() => {
    if (rememberedLogin === undefined) return;
    setRealm(undefined);
    setLogin(NO_LOGIN);
  }, [rememberedLogin]);

  const form = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => void (problem !== earlier?.outcome.problem && focusFirstError(form.current)), [problem]);
  const support: FormSupport = {
    words: ENGLISH,
    errors: busy ? undefined : problem?.errors,
    choices: (input, query, signal) =>
      api(`services/${encodeURIComponent(service.id)}/choices/${encodeURIComponent(input)}`, {
        query: { locale, ...query },
        signal,
      }),
  };
  const key = useRef('');

  const path = `services/${encodeURIComponent(service.id)}/invoke`;
  const callWith = (given: FormRow): void => {
    if (call.busy) return;
    // A call whose answer was lost keeps its key through any refusals that follow, and so does not run twice.
    const isOpen = problem && !problem.mayHaveChanged && problem.code !== 'CONFLICT';
    if (given !== called || !isOpen || key.current === '') key.current = newKey();
    setValues(given);
    setCalled(given);
    call.run((signal) => {
      const body = { inputs: toInputs(service.inputs, given), credentials: realm === undefined ? undefined : login };
      const query = { locale, nulls: 'true', trace: mayTrace ? 'true' : undefined };
      const send = service.mayTakeLong ? callLong<Answer> : api<Answer>;
      return send(path, {
        body,
        signal,
        query,
        key: service.effect === 'read' ? undefined : key.current,
      }).finally(() => setSentLogin(realm !== undefined));
    });
  };
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    callWith(values);
  };
  const request = (): Request => ({
    url: urlOf(`api/${path}`, { locale: locale || navigator.language }),
    withToken: !session.user.anonymous,
    body: {
      inputs: toInputs(service.inputs, values, true),
      // A program that copies the call has no cookie that remembers a login.
      credentials:
        (realm ?? rememberedLogin) === undefined
          ? undefined
          : { username: login.username || '<user name>', password: '<password>' },
    },
  });
  return (
    <>
      <div class="columns try">
        <form class="card" ref={form} onSubmit={onSubmit}>
          <h2>Try it</h2>
          {service.inputs.length === 0 && <p class="muted">This service takes no inputs.</p>}
          <Support.Provider value={support}>
            <Fields parameters={service.inputs} row={values} onChange={setValues} />
          </Support.Provider>
          {realm !== undefined && <LoginPrompt realm={realm} login={login} onChange={setLogin} />}
          {realm === undefined && rememberedLogin !== undefined && (
            <RememberedLogin realm={rememberedLogin} onForgotten={onLoginChange} />
          )}
          <div class="actions">
            {/* A call that has a key goes on when its caller hangs up. */}
            <CallButton
              call={call}
              class="primary"
              words="Call"
              stop={service.effect === 'read' ? undefined : 'Stop waiting'}
            />
          </div>
        </form>
        <Snippet request={request} />
      </div>
      <Result call={call} declared={service.outputs} isOld={called !== values} sentLogin={sentLogin}>
        {result && called === values && (
          <ResultPages service={service} called={called} outputs={result.outputs} onTurn={callWith} />
        )}
      </Result>
    </>
  );
}
