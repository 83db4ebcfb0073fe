/** A call as the user's own program would make it. */
export interface Request {
  url: string;
  body: object;
  withToken: boolean;
}

const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

export function asCurl({ url, body, withToken }: Request): string {
  return [
    `curl ${quoted(url)}`,
    ...(withToken ? ['-H "Authorization: Bearer $PLUGBAY_TOKEN"'] : []),
    `-H 'Content-Type: application/json'`,
    `--data-raw ${quoted(JSON.stringify(body))}`,
  ].join(' \\\n  ');
}

export function asFetch({ url, body, withToken }: Request): string {
  const token = withToken ? ', Authorization: `Bearer ${token}`' : '';
  return [
    ...(withToken ? ["const token = '<your token>';"] : []),
    `const response = await fetch(${JSON.stringify(url)}, {`,
    '  method: "POST",',
    `  headers: { "Content-Type": "application/json"${token} },`,
    `  body: JSON.stringify(${JSON.stringify(body, undefined, 2).replaceAll('\n', '\n  ')}),`,
    '});',
    'const { outputs, detail } = await response.json();',
    'if (!response.ok) throw new Error(detail);',
  ].join('\n');
}
