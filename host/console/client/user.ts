// What someone has typed outlasts a sign-in, and is dropped at a sign-out or when another user signs in.
import type { Session } from './model.js';
import { remembered, Store } from './store.js';

const lastUser = remembered('sessionStorage', 'user');

/** Goes up when all that the page holds for its user must be forgotten. */
export const userLeft = new Store(0);
/** The user is an admin or in a team, and so can look a request up. */
export const isMember = new Store(false);

export function forgetUser(): void {
  lastUser.set('');
  userLeft.set(userLeft.value + 1);
}

/** Call it before anything is shown for the session. */
export function noteSession(session: Session): Session {
  const { user, teams } = session;
  if (!user.anonymous && lastUser.value !== '' && lastUser.value !== user.id) forgetUser();
  if (!user.anonymous) lastUser.set(user.id);
  isMember.set(user.admin || Boolean(teams?.length));
  return session;
}
