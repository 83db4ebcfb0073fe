import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { parse } from 'yaml';
import { makeCertificates } from '../bundles/certificates.js';
import { descriptionXml, refusal } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { plugbay, startHost } from '../support/host.js';
import { examplesOn } from '../support/manual.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually } from '../support/wait.js';

const openssl = findProgram('openssl');
const MESSAGE = { to: 'ada@example.com', text: 'Hi' };

/** A mail server that takes the passwords in `passwords`, and refuses recipients called "nobody". */
async function mailServer(options = {}) {
  const box = { mails: [], logins: [], connections: 0, passwords: ['made-up'], hold: undefined };
  let server;
  const start = async (port) => {
    server = new SMTPServer({
      authOptional: true,
      closeTimeout: 1,
      disableReverseLookup: true,
      onConnect: (_, done) => done(void box.connections++),
      onAuth({ username, password }, { secure }, done) {
        box.logins.push({ password, secure });
        done(box.passwords.includes(password) ? null : new Error('Wrong'), { user: username });
      },
      onRcptTo: ({ address }, _, done) => done(address.startsWith('nobody') ? new Error('No such mailbox') : undefined),
      async onData(stream, { envelope }, done) {
        box.mails.push({ ...(await simpleParser(stream)), recipients: envelope.rcptTo.map(({ address }) => address) });
        await box.hold;
        done();
      },
      ...options,
    }).on('error', () => {});
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server.server.address().port;
  };
  const stop = () => new Promise((resolve) => server.close(resolve));
  const port = await start(0);
  afterTest(stop);
  return Object.assign(box, {
    url: `${options.secure ? 'smtps' : 'smtp'}://127.0.0.1:${port}`,
    stop,
    start: () => start(port),
  });
}
const PLAIN = { disabledCommands: ['STARTTLS'], allowInsecureAuth: true };
const configFor = ({ url }, more) => ({ connections: { mail: { url, from: 'host@example.com', ...more } } });

describeWith('openssl', openssl, 'mail over TLS', () => {
  let ca, tls;
  beforeAll(() => void ({ ca, server: tls } = makeCertificates(openssl)));

  test("the manual's examples send, with attachments, to the allowed recipients alone", async () => {
    const box = await mailServer({ secure: true, ...tls });
    const { mail } = parse(examplesOn('reference/mail.md', 'yaml')[0]).connections;
    const host = await startHost({
      files: { 'ask.xml': examplesOn('reference/mail.md', 'xml')[0] },
      config: { connections: { mail: { ...mail, url: box.url, ca } } },
      env: { MAIL_PASSWORD: 'made-up' },
    });
    const [, ...args] = [...examplesOn('reference/mail.md', 'sh')[0].matchAll(/(?:'[^']*'|[^\s'])+/g)].map(([word]) =>
      word.replaceAll("'", ''),
    );
    expect(await plugbay([...args, '--url', host.url])).toMatchObject({ code: 0 });
    expect(box.mails[0]).toMatchObject({
      subject: 'Scan',
      from: { text: '"Orders" <orders@example.com>' },
      attachments: [{ filename: 'hi.txt', contentType: 'text/plain' }],
    });
    await host.outputs('ask-support', { question: 'Why?' });
    expect(box.mails[1].recipients).toEqual(['support@example.com']);

    const { messageId, rejected } = await host.outputs('mail_send', {
      ...MESSAGE,
      cc: 'nobody@example.com',
      bcc: 'eve@example.com',
      html: '<b>Hi</b>',
    });
    expect([rejected, box.mails[2]]).toMatchObject([
      [{ address: 'nobody@example.com' }],
      { messageId, recipients: ['ada@example.com', 'eve@example.com'], html: '<b>Hi</b>' },
    ]);
    expect(box.mails[2].headers.has('bcc')).toBe(false);
    expect(await host.invoke('mail_send', { ...MESSAGE, bcc: 'eve@example.org' })).toMatchObject(
      refusal(403, 'FORBIDDEN', /eve@example\.org.*allowRecipients/),
    );
    expect(await host.invoke('mail_send', { ...MESSAGE, to: 'nobody@example.com' })).toMatchObject(
      refusal(422, 'SERVICE_FAULT', /every recipient.*No such mailbox/),
    );
    expect([box.mails.length, box.connections]).toEqual([3, 1]);
    expect((await host.post('/api/connections/mail/test')).body.outcome).toBe('works');
    expect([box.mails.length, box.connections]).toEqual([3, 2]);
  });

  test('a login goes only over TLS that is verified, and each refusal says what to change', async () => {
    const [upgrading, secure, plain] = [
      await mailServer(tls),
      await mailServer({ secure: true, ...tls }),
      await mailServer(PLAIN),
    ];
    const login = { username: 'u', password: 'made-up', from: 'host@example.com' };
    const connections = {
      good: { ...login, url: upgrading.url, ca },
      untrusted: { ...login, url: upgrading.url },
      untrustedAtOnce: { ...login, url: secure.url },
      stripped: { ...login, url: plain.url, startTls: true },
      wrongScheme: { ...login, url: plain.url.replace('smtp', 'smtps') },
      wrong: { ...login, url: secure.url, ca, password: 'not-this-one' },
    };
    const send = (connection) =>
      descriptionXml(connection, {
        transport: 'MailServiceTransport',
        outputs: [],
        inputs: [],
        send: { connection, ...MESSAGE },
      });
    const host = await startHost({
      files: Object.fromEntries(Object.keys(connections).map((name) => [`${name}.xml`, send(name)])),
      config: { connections },
    });
    await host.outputs('good');
    for (const [id, cause] of [
      ['untrusted', /connections\.untrusted\.ca/],
      ['untrustedAtOnce', /not trusted/],
      ['stripped', /did not agree on TLS/],
      ['wrongScheme', /did not agree on TLS/],
      ['wrong', /refused the login \(535\)/],
    ]) {
      expect([id, await host.invoke(id)]).toMatchObject([id, refusal(502, 'TRANSPORT_FAILED', cause)]);
    }
    expect([upgrading.logins, plain.logins]).toEqual([[{ password: 'made-up', secure: true }], []]);
  });
});

test('the group follows its connection, and the egress rules and the fixed parameter hold', async () => {
  const box = await mailServer(PLAIN);
  const open = descriptionXml('open', { transport: 'MailServiceTransport', send: { connection: 'parameter:text' } });
  const host = await startHost({ files: { 'open.xml': open }, config: { credentials: configFor(box).connections } });
  expect((await host.get('/api/services?group=mail')).status).toBe(404);
  expect(await host.invoke('open')).toMatchObject(
    refusal(503, 'SERVICE_UNAVAILABLE', /lets the caller set "connection"/),
  );
  for (const [config, expected] of [
    [configFor(box, { from: '' }), refusal(503, 'SERVICE_UNAVAILABLE', /needs one sender/)],
    [{ ...configFor(box), egress: { allow: [] } }, refusal(403, 'FORBIDDEN', /egress/)],
    [configFor({ url: 'https://api.example.com' }), { status: 404 }],
  ]) {
    host.configure(config);
    await eventually(async () => expect(await host.invoke('mail_send', MESSAGE)).toMatchObject(expected));
  }
  expect(box.connections).toBe(0);
  host.configure({ ...configFor(box), egress: { allow: [{ origin: box.url }] } });
  await eventually(() => host.outputs('mail_send', MESSAGE));
});

test('a restart of the server and a new password under load fail no call that could have worked', async () => {
  const box = await mailServer(PLAIN);
  const host = await startHost({ config: configFor(box, { username: 'u', password: 'made-up' }) });
  await host.outputs('mail_send', MESSAGE);
  await box.stop();
  expect(await host.invoke('mail_send', MESSAGE)).toMatchObject(
    refusal(502, 'TRANSPORT_FAILED', /could not be reached/),
  );
  await box.start();

  box.passwords.push('the-new-one');
  host.configure(configFor(box, { username: 'u', password: 'the-new-one' }));
  let sent = 1;
  while (box.logins.at(-1).password !== 'the-new-one') {
    sent += (await Promise.all(Array.from({ length: 8 }, () => host.outputs('mail_send', MESSAGE)))).length;
  }
  expect(box.mails).toHaveLength(sent);
  expect(box.connections).toBeLessThanOrEqual(7);
});

test('messages that wait while the password changes share the open sessions, which then end', async () => {
  let closed = 0;
  const box = await mailServer({ ...PLAIN, onClose: () => closed++ });
  let release;
  box.hold = new Promise((resolve) => (release = resolve));
  const host = await startHost({ config: configFor(box, { username: 'u', password: 'made-up' }) });
  const waiting = Array.from({ length: 8 }, () => host.outputs('mail_send', MESSAGE));
  await eventually(async () => expect((await host.get('/metrics')).text).toContain('flight{service="mail_send"} 8'));
  await eventually(() => expect(box.mails).toHaveLength(3));

  // A message that is refused for its recipient, and no longer for its subject, shows the new connection in force.
  host.configure(configFor(box, { username: 'u', password: 'new', allowRecipients: 'example.com' }));
  const unsendable = { ...MESSAGE, to: 'ada@example.org', subject: 'two\nlines' };
  await eventually(async () => expect(await host.invoke('mail_send', unsendable)).toMatchObject({ status: 403 }));
  release();
  await Promise.all(waiting);
  expect(box.connections).toBe(3);
  await eventually(() => expect(closed).toBe(3));
});

test('a message whose call has timed out while it waited is never sent', async () => {
  const box = await mailServer(PLAIN);
  let release;
  box.hold = new Promise((resolve) => (release = resolve));
  const hasty = descriptionXml('hasty', { transport: 'MailServiceTransport', send: { ...MESSAGE, subject: 'late' } });
  const host = await startHost({
    files: { 'hasty.xml': hasty },
    config: { ...configFor(box), services: { hasty: { timeoutMs: 300 } } },
  });
  const held = Array.from({ length: 3 }, () => host.outputs('mail_send', MESSAGE));
  await eventually(() => expect(box.mails).toHaveLength(3));
  expect(await host.invoke('hasty')).toMatchObject(refusal(504, 'TIMEOUT'));
  release();
  await Promise.all(held);
  await host.outputs('mail_send', { ...MESSAGE, subject: 'last' });
  expect(box.mails.map(({ subject }) => subject).filter(Boolean)).toEqual(['last']);
});

test('a large message arrives whole, with the dots that begin its lines', async () => {
  const box = await mailServer(PLAIN);
  const host = await startHost({ config: configFor(box) });
  const text = '.\n..a\n'.repeat(60_000);
  const content = Buffer.alloc(500_000, 'a file').toString('base64');
  await host.outputs('mail_send', { ...MESSAGE, text, attachments: [{ name: 'a.bin', content }] });
  const [mail] = box.mails;
  expect([mail.text.trimEnd() === text.trimEnd(), mail.attachments[0].content.toString('base64') === content]).toEqual([
    true,
    true,
  ]);
});

test('a server that takes 100 recipients at once is given the rest in further rounds, by a host with a name', async () => {
  const names = [];
  const box = await mailServer({
    ...PLAIN,
    onMailFrom: (_, { hostNameAppearsAs }, done) => done(void names.push(hostNameAppearsAs)),
    onRcptTo({ address }, { envelope }, done) {
      if (envelope.rcptTo.length >= 100) return done(Object.assign(new Error('Too many'), { responseCode: 452 }));
      done(address.startsWith('nobody') ? new Error('No such mailbox') : undefined);
    },
  });
  const send = { ...MESSAGE, cc: 'nobody@example.com' };
  const files = { 'blind.xml': descriptionXml('blind', { transport: 'MailServiceTransport', send }) };
  const host = await startHost({ files, config: configFor(box) });
  const people = Array.from({ length: 300 }, (_, n) => `p${n}@example.com`);
  const nobodies = ['nobody1@example.com', 'nobody2@example.com'];
  const { rejected } = await host.outputs('mail_send', {
    text: 'Hi',
    bcc: [nobodies[0], ...people, nobodies[1]].join(),
  });
  expect(box.mails.flatMap(({ recipients }) => recipients)).toEqual(people);
  expect(rejected.map(({ address }) => address)).toEqual(nobodies);
  expect(await host.invoke('blind')).toMatchObject(refusal(502, 'INCOMPLETE', /refused 1 of the 2 recipients/));
  expect(names[0]).toMatch(/^[\w-]+\.[\w.-]+$/);
  host.configure(configFor(box, { clientName: 'forms.example.org' }));
  await eventually(async () => {
    await host.outputs('mail_send', MESSAGE);
    expect(names.at(-1)).toBe('forms.example.org');
  });
});

test('a message is repeated only while the server cannot have taken it', async () => {
  const given = [];
  const box = await mailServer({
    ...PLAIN,
    async onData(stream, _, done) {
      const { subject } = await simpleParser(stream);
      given.push(subject);
      if (subject === 'cut') void box.stop();
      else done(Object.assign(new Error('Not now'), { responseCode: 451 }));
    },
  });
  const services = { mail_send: { policies: { retry: {} } } };
  const host = await startHost({ config: { ...configFor(box), services } });
  const send = (subject) => host.invoke('mail_send', { ...MESSAGE, subject });
  expect((await send('later')).body).toMatchObject({ code: 'TRANSPORT_FAILED', mayHaveChanged: false });
  const cut = await send('cut');
  expect(cut.body).toMatchObject({ code: 'INCOMPLETE', mayHaveChanged: true });
  expect([cut.headers['retry-after'], /try again/i.test(cut.text)]).toEqual([undefined, false]);
  expect((await send('away')).body).toMatchObject({ code: 'TRANSPORT_FAILED', mayHaveChanged: false });
  expect(given.filter((subject) => subject !== 'later')).toEqual(['cut']);
});
