import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../client/loading.js';
import { forgetLogins } from '../client/logins.js';
import type { Login } from '../client/model.js';
import { TextField } from '../parts/forms.js';
import { ProblemNotice } from '../parts/notices.js';

export function LoginPrompt(props: { realm: string; login: Login; onChange: (login: Login) => void }): JSX.Element {
  const { realm, login, onChange } = props;
  const box = useRef<HTMLFieldSetElement>(null);
  useLayoutEffect(() => box.current?.querySelector('input')?.focus(), []);
  const bound = (key: keyof Login): { id: string; value: string; onText: (text: string) => void } => ({
    id: key,
    value: login[key],
    onText: (text) => onChange({ ...login, [key]: text }),
  });
  return (
    <fieldset class="login" ref={box}>
      <legend>Your login for {realm}</legend>
      <TextField label="User name" required {...bound('username')} />
      <TextField label="Password" type="password" {...bound('password')} />
    </fieldset>
  );
}

export function RememberedLogin({ realm, onForgotten }: { realm: string; onForgotten: () => void }): JSX.Element {
  const action = useAction<void>();
  return (
    <>
      <div class="actions">
        <span class="small">Your login for {realm} is remembered.</span>
        <button type="button" class="compact" onClick={() => action.run(() => forgetLogins(realm).then(onForgotten))}>
          Forget it
        </button>
      </div>
      {action.problem && <ProblemNotice title="It is still remembered" problem={action.problem} />}
    </>
  );
}
