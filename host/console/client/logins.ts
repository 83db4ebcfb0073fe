import { api, token } from './api.js';

/** Has the host remove the cookies that hold the user's own logins to services: that of one realm, or all. */
export const forgetLogins = (realm?: string): Promise<unknown> => api('logins/forget', { body: { realm } });

// A host that is out of reach cannot be told. Its cookies serve no other user, and end when the browser closes.
token.watch(() => void (token.value === '' && forgetLogins().catch(() => {})));
