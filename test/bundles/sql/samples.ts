/** A SQL file of queries by name. */
export const queries = (byName) =>
  Object.entries(byName)
    .map(([name, text]) => `-- name: ${name}\n${text};\n`)
    .join('\n');

export const refusal = (code, words) => ({ body: { code, detail: expect.stringMatching(words) } });

export const AUTH = {
  tokens: [
    { token: 'the-token-of-ada-0123', user: 'ada', email: 'ada@example.org', admin: true },
    { token: 'the-token-of-bob-0123', user: 'bob' },
  ],
};
export const as = (user) => ({ headers: { authorization: `Bearer the-token-of-${user}-0123` } });

/** A description whose inputs, constants and other sources each go to the transport's parameter of their name. */
export function description({ id, transport, inputs = [], constants = {}, sources = {}, outputs, ifAbsent = 'empty' }) {
  const parameters = (names) =>
    names
      .map(
        (name) =>
          `<parameter><id>${name}</id>${/^(rows|queryResults)$/.test(name) ? '<type>LIST</type>' : ''}</parameter>`,
      )
      .join('');
  const mappings = [
    ...Object.keys(constants).map((name) => [name, `constant:${name}`]),
    ...inputs.map((name) => [name, `parameter:${name}`]),
    ...Object.entries(sources),
  ].map(([name, source]) => `<mapping source="${source}" target="transport:${name}"/>`);
  const fixed = Object.entries(constants).map(
    ([name, value]) => `<constant><id>${name}</id><value><![CDATA[${value}]]></value></constant>`,
  );
  return `<serviceDescription><id>${id}</id><transportId>${transport}</transportId>
    <inbound><parameters>${parameters(inputs)}</parameters><serviceMapping>
      <constants>${fixed.join('')}</constants><mapping ifAbsent="${ifAbsent}">${mappings.join('')}</mapping>
    </serviceMapping></inbound>
    <outbound><parameters>${parameters(outputs)}</parameters></outbound>
  </serviceDescription>`;
}
