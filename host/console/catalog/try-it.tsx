import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { api, urlOf } from '../client/api.js';
import type { Login, ServiceDetail, Session } from '../client/model.js';
import { useStore } from '../client/store.js';
import { CallButton } from '../parts/forms.js';
import { Choice } from '../parts/navigation.js';
import { Notice } from '../parts/notices.js';
import { Fields } from './fields.js';
import { ENGLISH, focusField, focusFirstError, Support, type FormSupport } from './form-support.js';
import type { FormRow } from './form-values.js';
import { JsonEditor } from './json-editor.js';
import { LongCall } from './long-call.js';
import { LoginPrompt, RememberedLogin } from './own-login.js';
import { ResultPages } from './result-pages.js';
import { Result } from './result.js';
import { SnippetCard } from './snippet-card.js';
import { Steps } from './steps.js';
import { visitOf } from './visit.js';

const NO_LOGIN: Login = { username: '', password: '' };

interface Props {
  service: ServiceDetail;
  locale?: string;
  session: Session;
  mayTrace: boolean;
  /** The host may have begun or ceased to remember the user's login. */
  onLoginChange: () => void;
}

export function TryIt({ service, locale, session, mayTrace, onLoginChange }: Props): JSX.Element {
  const { rememberedLogin, steps = [] } = service;
  const visit = visitOf(service);
  const state = useStore(visit);
  const { values, called, result, problem, busy, progress, isLeft } = state;
  const [editor, setEditor] = useState<'Fields' | 'As JSON'>('Fields');
  const [login, setLogin] = useState(NO_LOGIN);
  const [realm, setRealm] = useState<string>();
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
  const [earlierProblem] = useState(problem);
  useLayoutEffect(() => void (problem !== earlierProblem && focusFirstError(form.current)), [problem]);
  const [wanted, setWanted] = useState<{ path: string }>();
  useLayoutEffect(() => wanted && focusField(form.current, wanted.path), [wanted]);
  const showField = (path: string): void => {
    setEditor('Fields');
    setWanted({ path });
  };
  // A text with a fault would be lost.
  const chooseEditor = (chosen: typeof editor): void => {
    const text = form.current?.querySelector('textarea');
    if (editor === 'Fields' || !text?.value || text.reportValidity()) setEditor(chosen);
  };
  const support: FormSupport = {
    words: ENGLISH,
    errors: busy ? undefined : problem?.errors,
    choices: (input, query, signal) =>
      api(`services/${encodeURIComponent(service.id)}/choices/${encodeURIComponent(input)}`, {
        query: { locale, ...query },
        signal,
      }),
  };

  const callWith = (given: FormRow): void =>
    void visit.call(service, {
      values: given,
      locale,
      isTraced: mayTrace,
      login: realm === undefined ? undefined : login,
    });
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    callWith(values);
  };
  const request = {
    base: urlOf('./'),
    service,
    values,
    locale: locale || navigator.language,
    withToken: !session.user.anonymous,
    // A program that copies the call has no cookie that remembers a login.
    credentials:
      (realm ?? rememberedLogin) === undefined
        ? undefined
        : { username: login.username || '<user name>', password: '<password>' },
  };
  const Editor = editor === 'Fields' ? Fields : JsonEditor;
  const reports = progress?.reports ?? (busy ? undefined : (result?.trace ?? problem?.trace)?.reports);
  return (
    <>
      <div class="columns try">
        <form class="card" ref={form} onSubmit={onSubmit}>
          <div class="card-head">
            <h2>Try it</h2>
            {service.inputs.length > 0 && (
              <Choice
                label="Form of the inputs"
                options={['Fields', 'As JSON']}
                chosen={editor}
                onChoose={chooseEditor}
              />
            )}
          </div>
          {service.inputs.length === 0 && <p class="muted">This service takes no inputs.</p>}
          <Support.Provider value={support}>
            <Editor parameters={service.inputs} row={values} onChange={(row) => visit.change({ values: row })} />
          </Support.Provider>
          {realm !== undefined && <LoginPrompt realm={realm} login={login} onChange={setLogin} />}
          {realm === undefined && rememberedLogin !== undefined && (
            <RememberedLogin realm={rememberedLogin} onForgotten={onLoginChange} />
          )}
          <div class="actions">
            <CallButton
              call={{ busy, clear: () => visit.stopWaiting(service.effect !== 'read') }}
              class="primary"
              words="Call"
              stop={service.effect === 'read' && !progress ? undefined : 'Stop waiting'}
            />
          </div>
          {busy && progress && called && (
            <LongCall progress={progress} beganAt={called.at} timeoutMs={service.timeoutMs} />
          )}
          {isLeft && (
            <Notice tone="warn" title="The call goes on, and may have happened">
              <p>Call again with the same values to get its answer. It will not run twice.</p>
            </Notice>
          )}
        </form>
        <div class="stack beside">
          {steps.length > 0 && <Steps steps={steps} reports={reports} isRunning={busy} />}
          <SnippetCard request={request} />
        </div>
      </div>
      <Result
        call={state}
        declared={service.outputs}
        isOld={called?.values !== values}
        isInOtherLanguage={called?.locale !== locale}
        sentLogin={called?.hadLogin}
        onField={showField}
      >
        {result && called?.values === values && (
          <ResultPages service={service} called={values} outputs={result.outputs} onTurn={callWith} />
        )}
      </Result>
    </>
  );
}
