import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { as, auth } from '../../e2e/state/parts.js';
import { inFolder, tempFolder, zipOf } from '../../support/folders.js';
import { plugbay, send, startHost } from '../../support/host.js';
import { findProgram } from '../../support/programs.js';
import { describeSandbox } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { makeCertificates } from '../certificates.js';
import { about, bundleOf, listed, moodyCommand, moodySource, moodyWeb, problemText, serverFile } from './parts.js';

const beside = (name, envFile) =>
  serverFile({ [name]: { command: 'node', args: ['${workspaceFolder}/server.cjs'], env: { A: 'b c' }, envFile } });

test('a server’s login and CA come from the configuration, and never from the host’s environment', async () => {
  const { ca, server: tls } = makeCertificates(findProgram('openssl'));
  const [open, keyed, personal, signedIn, barred] = await Promise.all([
    moodyWeb(undefined, { tls }),
    moodyWeb((headers) => headers['x-key'] === 'the-key-of-keyed'),
    moodyWeb(({ authorization = '' }) => authorization.startsWith('Bearer for-')),
    moodyWeb(({ authorization = '' }) => authorization.startsWith('Bearer for-')),
    moodyWeb(),
  ]);
  const provider = await webServer(({ body }) => ({
    body: JSON.stringify({
      access_token: `for-${new URLSearchParams(body).get(body.includes('subject_token') ? 'subject_token' : 'code')}`,
      token_type: 'Bearer',
      expires_in: 600,
    }),
  }));
  const client = { tokenUrl: provider.url, clientId: 'a', clientSecret: 'a-client-secret' };
  const connections = {
    personal: { url: personal.url, perUser: 'exchange', ...client },
    own: { url: signedIn.url, perUser: true, authorizationUrl: provider.url, ...client },
  };
  const egress = { allow: [open, keyed, personal, signedIn, provider].map(({ url }) => ({ origin: url })) };
  const config = {
    auth,
    connections,
    egress,
    components: { 'plugbay.http': { ca } },
    services: { '*': { discover: { special: ['all-authenticated'] } } },
  };
  const servers = {
    open: open.entry,
    keyed: { ...keyed.entry, headers: { 'X-Key': '${env:KEY}' } },
    personal: personal.entry,
    own: signedIn.entry,
    barred: barred.entry,
  };
  const host = await startHost({
    config,
    env: { KEY: 'the-key-of-keyed' },
    files: { 'tools.mcp.json': serverFile(servers) },
  });
  const call = (id, user) => host.invoke(id, {}, { headers: as(user) });
  await listed(host, 'open_echo', as('root'));
  expect([(await call('open_echo', 'root')).status, (await call('open_echo', 'ada')).status]).toEqual([200, 404]);
  for (const line of [/"keyed.*env\.KEY/, /"personal.*listTools/, /"barred.*egress/])
    await eventually(() => expect(host.log()).toMatch(line));
  expect([keyed.seen, barred.seen]).toEqual([[], []]);

  host.configure({
    ...config,
    connections: { ...connections, keyed: { url: keyed.url, 'env.KEY': 'the-key-of-keyed' } },
  });
  await eventually(async () => expect((await call('keyed_echo', 'ada')).status).toBe(200));
  expect((await host.invoke('keyed_echo', {}, { headers: as('root'), query: '?trace=true' })).text).not.toContain(
    'the-key-of',
  );

  expect((await call('personal_listTools', 'ada')).status).toBe(404);
  expect((await call('personal_listTools', 'root')).body.outputs.text).toMatch(/echo/);
  await eventually(async () => expect((await call('personal_echo', 'ada')).status).toBe(200));
  await call('personal_echo', 'root');
  const calls = personal.seen.filter(({ body }) => body.includes('tools/call')).map(({ headers }) => headers);
  expect(calls.map(({ authorization }) => authorization)).toEqual([
    expect.stringMatching(/ada/),
    expect.stringMatching(/root/),
  ]);
  expect(new Set(calls.map((headers) => headers['mcp-session-id'])).size).toBe(2);

  const connect = async (user) => {
    const { state } = (await host.post('/api/accounts/own/begin', { redirectUri: `${host.url}/` }, as(user))).body;
    await host.post('/api/accounts/own/finish', { code: user, state }, as(user));
  };
  await connect('root');
  await call('own_listTools', 'root');
  await listed(host, 'own_write', as('ada'));
  expect((await call('own_write', 'ada')).body).toMatchObject({ code: 'CONNECT_REQUIRED', mayHaveChanged: false });
  await connect('ada');
  expect((await call('own_write', 'ada')).status).toBe(200);
  expect(signedIn.seen.filter(({ body }) => body.includes('tools/call'))).toMatchObject([
    { headers: { authorization: 'Bearer for-ada' } },
  ]);
});

test('check and diff say what the file tells, and like the console without teams or a file of another name, run and ask nothing', async () => {
  const moody = moodyCommand();
  const content = serverFile({ moody: moody.entry });
  const web = await moodyWeb();
  const choosing = (keys) => ({ ...moody.entry, ...keys });
  const cwd = tempFolder({
    'old.mcp.json': serverFile({ off: moody.entry, a: choosing({ disabledTools: ['echo'] }), b: moody.entry }),
    'new.mcp.json': serverFile({
      off: choosing({ disabled: true }),
      a: choosing({ disabledTools: ['write'] }),
      b: choosing({ includeTools: ['echo'] }),
      web: web.entry,
    }),
  });
  const [checked, compared] = await Promise.all([
    plugbay(['check', 'new.mcp.json'], { cwd }),
    plugbay(['diff', 'old.mcp.json', 'new.mcp.json'], { cwd }),
  ]);
  expect([checked.code, compared.code, web.seen]).toEqual([0, 1, []]);
  expect(checked.stdout).toMatch(/the tools of the server "web" are not checked. It is asked only by a running host/);
  expect(compared.stdout.split('\n')).toEqual([
    'breaking  the server "off" is gone, with its services',
    'breaking  "write" of the server "a" is now left out',
    'breaking  whatever else the server "b" offers is now left out',
    'safe      "echo" of the server "a" is no longer left out',
    'safe      the server "web" is new',
    'asks      if confined, it now needs the connection "web"',
    expect.stringMatching(/^unknown +old.mcp.json .* cannot be compared/),
    expect.stringMatching(/^unknown +new.mcp.json .* cannot be compared/),
    '3 changes break callers in what could be compared.',
    '',
  ]);
  const others = ['.mcp.json', 'mcp.json', 'mcp_config.json', 'claude_desktop_config.json'];
  const host = await startHost({ files: Object.fromEntries(others.map((name) => [name, content])) });
  const upload = { fileName: 'tools.mcp.json', files: { 'tools.mcp.json': btoa(content) } };
  for (const route of ['/api/imports/preview', '/api/imports'])
    expect((await host.post(route, upload)).body.detail).toMatch(/teams/);
  await eventually(() => expect(host.log().match(/is not used: .*rename it to \w+\.mcp\.json/g)).toHaveLength(4));
  expect([moody.notes(), await host.problems()]).toEqual([[], []]);
});

test('with trustedKeys only a signed bundle’s command runs: in its cwd, with the tools that it lets through', async () => {
  const moody = moodyCommand();
  const env = { FILE: '${workspaceFolder}/server.cjs' };
  const signed = { command: 'node', args: ['../server.cjs'], cwd: 'work', env, includeTools: ['about', 'eccho'] };
  const source = { ...bundleOf('signed', serverFile({ signed })), 'server.cjs': moodySource, 'work/a.txt': 'signed' };
  const [publicKeyEncoding, privateKeyEncoding] = ['spki', 'pkcs8'].map((type) => ({ type, format: 'pem' }));
  const { publicKey, privateKey } = generateKeyPairSync('ed25519', { publicKeyEncoding, privateKeyEncoding });
  const home = tempFolder({ ...inFolder('source', source), 'a.pub': publicKey, 'a.key': privateKey });
  expect(await plugbay(['pack', 'source', '--sign', 'a.key'], { cwd: home })).toMatchObject({ code: 0 });
  const files = {
    'signed.zip': fs.readFileSync(path.join(home, 'signed-1.0.0.zip')),
    'loose.mcp.json': serverFile({ loose: moody.entry }),
    ...inFolder('unsigned', bundleOf('unsigned', serverFile({ unsigned: moody.entry }))),
  };
  const host = await startHost({ home, files, config: { trustedKeys: ['a.pub'] } });
  await listed(host, 'signed_about');
  const { cwd, content, env: given } = await about(host, 'signed', 'a.txt');
  expect([content, given.FILE]).toEqual(['signed', path.resolve(cwd, '../server.cjs')]);
  expect(await host.serviceIds('?group=signed')).toEqual(['signed_about']);
  for (const line of [/no tool "eccho"\. Did you mean "echo"/, /loose\.mcp\.json.*sign/, /unsigned.*sign/])
    expect(await problemText(host)).toMatch(line);
  expect(moody.notes()).toEqual([]);
});

test('a command gets its envFile, anew after an edit, and neither the history nor the log does', async () => {
  const moody = moodyCommand({ LISTED: 'in env' });
  const withFile = (envFile) => serverFile({ moody: { ...moody.entry, envFile } });
  const written =
    '\ufeff# Ours\r\n======\r\nLISTED=in the file\r\nSUM="a\r\n=b"\r\n  # OFF=1\r\n  # The key\r\n' +
    'export KEY="first-secret\\nsecond-line"\r\n';
  const files = { 'tools.mcp.json': withFile('${workspaceFolder}/moody.env'), 'moody.env': written };
  const host = await startHost({ files });
  await listed(host, 'moody_about');
  const { env } = await about(host, 'moody');
  expect(env).toEqual({ ...moody.entry.env, SUM: 'a\n=b', KEY: 'first-secret\nsecond-line' });

  host.drop('moody.env', 'KEY=later-secret');
  expect((await about(host, 'moody')).env.KEY).toBe('later-secret');
  moody.setBroken(true);
  host.drop('moody.env', written);
  expect((await host.invoke('moody_echo')).body.detail).toMatch(/ended with the code 1/);
  host.drop('moody.env', Buffer.from('A=1\n# für', 'latin1'));
  await eventually(async () =>
    expect((await host.invoke('moody_echo')).body.detail).toMatch(/not UTF-8, in line 2\. Save it as UTF-8\.$/),
  );
  host.drop('moody.env', written);
  host.drop('tools.mcp.json', withFile('.missing'));
  await eventually(async () => expect(await problemText(host)).toMatch(/"envFile" extensions\/\.missing is no file/));
  host.drop('tools.mcp.json', withFile('moody.env'));
  await eventually(async () => expect(await problemText(host)).toMatch(/its database with \*+ \*+/));
  await host.stop();
  const kept = fs
    .readdirSync(path.join(host.home, 'data'), { recursive: true, withFileTypes: true })
    .flatMap((each) => (each.isFile() ? fs.readFileSync(path.join(each.parentPath, each.name), 'latin1') : []))
    .join();
  expect(kept).toContain('moody.env');
  expect(kept + host.log()).not.toMatch(/-secret|second-line/);
});

describeSandbox('a confined file', () => {
  test('runs its command in the sandbox, which has none of the host’s files, and needs a grant for an address', async () => {
    const web = await moodyWeb();
    const config = { bundles: { top: { maxMemoryMb: 100 } } };
    const files = {
      'sandbox/top.mcp.json': beside('top'),
      'sandbox/server.cjs': moodySource,
      'sandbox/web.mcp.json': serverFile({ web: web.entry }),
      'sandbox/away.mcp.json': serverFile({ away: { command: 'node', args: ['server.cjs'], cwd: '..' } }),
      'sandbox/.env': 'A=of another',
      'sandbox/among.mcp.json': beside('among', '.env'),
      ...inFolder('sandbox/linked', { 'linked.mcp.json': beside('linked', '.env') }),
      'sandbox/shell.mcp.json': serverFile({ shell: { command: 'sh' } }),
      ...inFolder('sandbox/own', {
        'own.mcp.json': beside('own', '.env'),
        '.env': 'HOME=/tmp',
        'server.cjs': moodySource,
        'notes.txt': 'its own',
      }),
      ...inFolder('sandbox/waits', {
        ...bundleOf(
          'waits',
          serverFile({ waits: { command: 'node', args: ['-e', "fs.writeFileSync(process.env.HOME + '/ran', '')"] } }),
          { secrets: ['pay'] },
        ),
      }),
      'sandbox/packed.zip': zipOf({ ...bundleOf('packed', beside('packed')), 'server.cjs': moodySource }),
    };
    const host = await startHost({ config, files, env: { SECRET: 'of the host' } });
    fs.symlinkSync('../.env', path.join(host.home, 'extensions/sandbox/linked/.env'));
    for (const server of ['top', 'own', 'packed']) {
      await listed(host, `${server}_about`);
      expect(Object.keys((await about(host, server)).env).sort()).toEqual(['A', 'HOME', 'PWD']);
      for (const file of ['plugbay.yaml', 'extensions/sandbox/web.mcp.json'])
        expect((await about(host, server, path.join(host.home, file))).content).toBeUndefined();
    }
    expect((await about(host, 'own', 'notes.txt')).content).toBe('its own');
    expect((await host.invoke('top_write', { mood: 'grow' })).body.detail).toMatch(/more than 100 MB/);
    expect((await host.outputs('top_echo', { text: 'back' })).text).toBe('back');

    expect((await about(host, 'own')).env.HOME).toBe('/tmp');
    for (const name of ['among', 'linked'])
      await eventually(async () => expect(await problemText(host)).toMatch(RegExp(`"${name}".*\\.env is not its own`)));
    expect(await problemText(host)).toMatch(/sandbox has no "sh"/);
    expect(await problemText(host)).toMatch(/"cwd" leaves its own folder/);
    await eventually(async () => expect(await problemText(host)).toMatch(/origins: \[/));
    expect(web.seen).toEqual([]);
    const mark = path.join(host.home, 'data/bundles/waits/ran');
    expect(fs.existsSync(mark)).toBe(false);
    host.configure({ bundles: { web: { grant: { origins: [web.url] } }, waits: { grant: { secrets: ['pay'] } } } });
    await eventually(() => expect(fs.existsSync(mark)).toBe(true));
    await eventually(async () => expect((await host.outputs('web_echo', { text: 'a' })).text).toBe('a'));
    host.configure({});
    await eventually(async () => expect((await host.invoke('web_echo')).body.detail).toMatch(/no grant/));
  });

  test('of a team can be uploaded, unless the team must sign its code', async () => {
    const key = generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' });
    const home = tempFolder({ 'key.pem': key });
    const members = { users: ['ada'] };
    const teams = { sales: { members, owns: ['sales*'] }, legal: { members, owns: ['legal*'], keys: ['key.pem'] } };
    const host = await startHost({ home, config: { auth, teams }, files: { 'sales.cjs': moodySource } });
    const upload = (name) =>
      send(`${host.url}/api/files/${name}.mcp.json`, {
        method: 'PUT',
        headers: { ...as('ada'), 'content-type': 'application/octet-stream' },
        body: serverFile({ [name]: { command: 'node', args: ['sales.cjs'] } }),
      });
    expect((await upload('sales')).body).toMatchObject({ services: expect.arrayContaining(['sales_echo']) });
    expect((await upload('legal')).body.detail).toMatch(/teams\.legal\.keys is set/);
  });
});
