import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Fields } from '../catalog/fields.js';
import { focusFirstError, newKey, Support, type FormSupport } from '../catalog/form-support.js';
import { cell, InputFault, toInputs, type FormRow, type FormValue } from '../catalog/form-values.js';
import { Verdicts, verdictsIn } from '../catalog/verdicts.js';
import type { Problem } from '../client/api.js';
import type { ParameterSummary, Row, ServiceDetail } from '../client/model.js';
import { ONE_PRESS } from '../parts/presses.js';
import { Outputs } from './outputs.js';
import { Refusal, type Question } from './request.js';
import type { FormWords } from './words.js';

export type Values = Readonly<Record<string, unknown>>;

interface Props {
  service: ServiceDetail;
  values: Values;
  hiddenValues: Values;
  words: FormWords;
  ask: <T>(path: string, question: Question) => Promise<T>;
  /** Tells the page, and says whether the form is to show it too. */
  fire: (type: 'plugbay-result' | 'plugbay-error', detail: object) => boolean;
}

/** A page's values as the fields hold them. */
function rowOf(values: Values, parameters: readonly ParameterSummary[]): FormRow {
  const valueOf = (
    value: unknown,
    { type, plainStrings, parameters: columns }: ParameterSummary,
  ): FormValue | undefined => {
    const [first] = columns;
    if (first && Array.isArray(value))
      return value.map((each: unknown) =>
        rowOf(typeof each === 'object' && each ? (each as Values) : { [first.id]: each }, columns),
      );
    if (value == null) return undefined;
    if (typeof value === 'string' && (type !== 'JSON' || plainStrings)) return value;
    const text = typeof value === 'bigint' ? String(value) : JSON.stringify(value);
    return plainStrings ? { json: text } : text;
  };
  return Object.fromEntries(parameters.map((each) => [each.id, valueOf(cell(values, each.id), each)]));
}

const loginField = (id: string, name: string, secret: boolean): ParameterSummary => ({
  id,
  name,
  secret,
  description: '',
  type: 'STRING',
  mandatory: true,
  advanced: false,
  parameters: [],
});

/** A service's form, for people who only fill it in. */
export function Form({ service, values, hiddenValues, words, ask, fire }: Props): JSX.Element {
  const { inputs, effect } = service;
  const [typed, setTyped] = useState<FormRow>({});
  const [login, setLogin] = useState<FormRow>();
  const [outcome, setOutcome] = useState<{ isBusy?: boolean; outputs?: Row; problem?: Problem; isShown?: boolean }>({});
  const [round, setRound] = useState(0);
  const form = useRef<HTMLFormElement>(null);
  const isSending = useRef(false);
  /** The keys of the submissions that have not succeeded. The same values go under the same key again, and so run once. */
  const keys = useRef(new Map<string, string>());
  const hidden = inputs.filter(({ id }) => Object.hasOwn(hiddenValues, id));
  const shown = inputs.filter((each) => !hidden.includes(each));
  const row = { ...rowOf(values, shown), ...typed, ...rowOf(hiddenValues, hidden) };
  const path = encodeURIComponent(service.id);

  const send = async (): Promise<Row> => {
    // A misspelt name goes to the host, which refuses it.
    const strays = Object.entries({ ...values, ...hiddenValues }).filter(
      ([id]) => !inputs.some((each) => each.id === id),
    );
    const body = JSON.stringify({
      inputs: { ...Object.fromEntries(strays), ...toInputs(inputs, row) },
      credentials: login,
    });
    const key = effect === 'read' ? undefined : (keys.current.get(body) ?? newKey());
    if (key) keys.current.set(body, key);
    const { outputs } = await ask<{ outputs: Row }>(`${path}/invoke`, { body, key, query: { nulls: 'true' } });
    keys.current.clear();
    return outputs;
  };
  const succeed = (outputs: Row): void => {
    setOutcome({ outputs, isShown: fire('plugbay-result', { outputs }) });
    // A second press must not do it again.
    if (effect === 'read') return;
    setTyped({});
    setRound(round + 1);
  };
  const fail = (error: Error): void => {
    const errors = error instanceof InputFault ? [{ input: error.input, message: error.message }] : undefined;
    const problem: Problem =
      error instanceof Refusal
        ? error.problem
        : { code: 'INVALID_INPUT', detail: error.message, mayHaveChanged: false, errors };
    if (problem.code === 'CREDENTIALS_REQUIRED') setLogin(login ?? {});
    setOutcome({ problem, isShown: fire('plugbay-error', problem) });
  };
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    if (isSending.current) return;
    isSending.current = true;
    setOutcome({ isBusy: true });
    void send()
      .then(succeed, fail)
      .finally(() => (isSending.current = false));
  };
  const { isBusy, outputs, problem, isShown } = outcome;
  const status = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (problem) focusFirstError(form.current);
    // The field that had the focus has been made anew.
    if (outputs && effect !== 'read') status.current?.focus();
  }, [problem, outputs]);

  const support: FormSupport = {
    words,
    isPlain: true,
    errors: problem?.errors,
    choices: (input, query, signal) => ask(`${path}/choices/${encodeURIComponent(input)}`, { query, signal }),
  };
  const areAtFields = problem?.errors?.every(({ input }) =>
    shown.some(({ id }) => input === id || input.startsWith(`${id}[`)),
  );
  const change = (changed: FormRow): void =>
    setTyped({
      ...typed,
      ...Object.fromEntries(Object.entries(changed).filter(([id, value]) => value !== cell(row, id))),
    });
  const asked = [loginField('username', words.username, false), loginField('password', words.password, true)];
  return (
    <form part="form" ref={form} aria-label={service.name} onSubmit={onSubmit}>
      <Support.Provider value={support}>
        <Fields key={round} parameters={shown} row={row} onChange={change} />
      </Support.Provider>
      {login && (
        <Support.Provider value={{ words, isPlain: true }}>
          <Fields parameters={asked} row={login} onChange={setLogin} />
        </Support.Provider>
      )}
      <div class="actions">
        <button part="submit" class="primary" aria-disabled={isBusy} {...ONE_PRESS}>
          {isBusy ? words.sending : words.submit}
        </button>
      </div>
      <p part="error" class="error" role="alert">
        {problem && isShown && (areAtFields ? words.check : problem.detail)}
        {problem?.mayHaveChanged && isShown && effect !== 'read' && ` ${words.doubt}`}
      </p>
      {isShown && problem?.connectUrl && (
        // In a tab of its own, so that what was typed is still here afterwards.
        <a href={problem.connectUrl} target="_blank" rel="noreferrer">
          {words.connect}
        </a>
      )}
      <div part="result" role="status" tabIndex={-1} ref={status}>
        {outputs && isShown && effect !== 'read' && <p>{words.sent}</p>}
        {outputs && isShown && <Verdicts verdicts={verdictsIn(outputs, service.outputs)} />}
        {outputs && isShown && <Outputs declared={service.outputs} row={outputs} words={words} />}
      </div>
    </form>
  );
}
