/** A call as the host would hand it to an interceptor. `events` gathers what the interceptor reports. */
export function intercepted({ id = 's', effect, user = 'ada', ...rest } = {}) {
  const controller = new AbortController();
  const events = [];
  return {
    description: { id, effect },
    inputs: {},
    settings: {},
    setForService: false,
    user: { id: user, groups: [], admin: false, anonymous: false },
    locale: 'en',
    requestId: 'r',
    madeFor: 'anyone',
    runsOwnCode: false,
    revision: '1',
    deadline: Date.now() + 60_000,
    signal: controller.signal,
    report: (event) => events.push(event),
    controller,
    events,
    ...rest,
  };
}

/** A `next` that the test settles by hand. */
export function gate() {
  const waiting = [];
  const next = () => new Promise((resolve, reject) => waiting.push({ resolve, reject }));
  return { next, waiting };
}

export const answer = (text, madeFor = 'anyone') => ({ outputs: { text }, madeFor });
