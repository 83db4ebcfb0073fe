import { api } from './api.js';

/** Has the host remove the cookies that hold the user's own logins to services: that of one realm, or all. */
export const forgetLogins = (realm?: string): Promise<unknown> => api('logins/forget', { body: { realm }, bearer: '' });
