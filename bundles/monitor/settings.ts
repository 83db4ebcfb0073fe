/** The connection URL under `components: plugbay.monitor`, if there is one. No message repeats it: it has a password. */
export function readUrl(properties: Readonly<Record<string, unknown>>): string | undefined {
  // A misspelt name would quietly give each replica a store of its own. Dotted names are the host's.
  const stray = Object.keys(properties).find((name) => name !== '.url' && !/.\.|^objectClass$/.test(name));
  if (stray !== undefined) {
    throw new Error(
      `plugbay.monitor has no property "${stray}". Its one property is ".url", whose dot keeps it from other bundles.`,
    );
  }
  const url = properties['.url'] ?? '';
  if (url === '') return undefined;
  // A URL with a user and no host is PostgreSQL's way to name a local socket.
  if (typeof url === 'string' && /^postgres(?:ql)?:\/\//.test(url) && URL.canParse(url.replace('@/', '@local/')))
    return url;
  throw new Error(
    'The property ".url" of plugbay.monitor is no PostgreSQL URL. Write it as ' +
      'postgres://user:password@host:5432/database, with special characters percent-encoded.',
  );
}
