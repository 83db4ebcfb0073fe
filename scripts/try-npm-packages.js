// Installs popular npm packages from the registry, and runs each in a real host: as a folder and packed, in the
// host, in a process of its own and in the sandbox.
// It needs the network and, for some, a C++ compiler, so CI runs stand-ins instead (test/e2e/npm-packages.test.ts).
//
//   npm run build && node scripts/try-npm-packages.js [--folder DIR] [--isolation MODE] [NAME...]
//
// With --folder, what was installed is kept there for the next run.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';

/** For the HTTP clients. It answers with a request's body, or else with its path. */
const far = http.createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray());
  response.end(body.length > 0 ? body : JSON.stringify({ path: request.url }));
});
await once(far.listen(0, '127.0.0.1').unref(), 'listening');
const farUrl = `http://127.0.0.1:${far.address().port}`;

/** By name: the imports, the body of a function, what it must return, and what to install if not just the name. */
const TRIALS = {
  sharp: [
    "import sharp from 'sharp';",
    `const png = await sharp({ create: { width: 8, height: 8, channels: 3, background: 'red' } }).png().toBuffer();
     return (await sharp(png).resize(4).toBuffer({ resolveWithObject: true })).info.width;`,
    '4',
  ],
  pdfkit: [
    "import PDFDocument from 'pdfkit';",
    `const pdf = new PDFDocument(); pdf.font('Times-Roman').text('Hello').end();
     return Buffer.concat(await pdf.toArray()).toString('latin1', 0, 4);`,
    '%PDF',
  ],
  pino: [
    "import pino from 'pino'; import fs from 'node:fs';",
    `const destination = 'pino-' + Math.random() + '.log';
     pino({ transport: { target: 'pino-pretty', options: { destination, colorize: false } } }).info('hello');
     const written = () => (fs.existsSync(destination) ? fs.readFileSync(destination, 'utf8') : '');
     while (!written()) await new Promise((done) => setTimeout(done, 20));
     return /INFO.*hello/.test(written());`,
    'true',
    'pino pino-pretty',
  ],
  knex: [
    "import knex from 'knex';",
    "return knex({ client: 'pg' })('t').where({ a: 1 }).toString();",
    'select * from "t" where "a" = 1',
  ],
  'knex-sqlite': [
    "import knex from 'knex';",
    `const db = knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
     return (await db.raw('select 7 as n').finally(() => db.destroy()))[0].n;`,
    '7',
    'knex better-sqlite3@12',
  ],
  'yoga-layout': [
    "import Yoga from 'yoga-layout';",
    'const node = Yoga.Node.create(); node.setWidth(30); node.calculateLayout(); return node.getComputedWidth();',
    '30',
  ],
  'better-sqlite3': [
    "import Database from 'better-sqlite3';",
    "return new Database(':memory:').prepare('select 7 as n').get().n;",
    '7',
    'better-sqlite3@12',
  ],
  bcrypt: ["import bcrypt from 'bcrypt';", "return bcrypt.compare('a', await bcrypt.hash('a', 4));", 'true'],
  exceljs: [
    "import Excel from 'exceljs';",
    `const book = new Excel.Workbook(); book.addWorksheet('s').addRow(['cell']);
     return (await new Excel.Workbook().xlsx.load(await book.xlsx.writeBuffer())).worksheets[0].getCell('A1').value;`,
    'cell',
  ],
  jsdom: [
    "import { JSDOM } from 'jsdom';",
    "const { window } = new JSDOM('<p>a</p>'); return window.getComputedStyle(window.document.querySelector('p')).display;",
    'block',
    'jsdom@26',
  ],
  handlebars: ["import Handlebars from 'handlebars';", "return Handlebars.compile('{{a}}!')({ a: 1 });", '1!'],
  ejs: ["import ejs from 'ejs';", "return ejs.render('<%= a %>!', { a: 1 });", '1!'],
  zod: ["import { z } from 'zod';", "return z.coerce.number().parse('4');", '4'],
  axios: [
    "import axios from 'axios';",
    `return (await axios.post('${farUrl}', { word: 'hi' }, { proxy: false })).data.word;`,
    'hi',
  ],
  got: [
    "import got from 'got';",
    `return (await got.post('${farUrl}', { json: { word: 'hi' } }).json()).word;`,
    'hi',
    'got@14',
  ],
  undici: [
    "import { request } from 'undici';",
    `return (await request('${farUrl}', { method: 'POST', body: 'hi' })).body.text();`,
    'hi',
    'undici@6',
  ],
  stripe: [
    "import Stripe from 'stripe';",
    `const stripe = new Stripe('made-up', { host: '127.0.0.1', port: ${far.address().port}, protocol: 'http' });
     return (await stripe.customers.retrieve('c')).path;`,
    '/v1/customers/c',
  ],
  'lodash-es': ["import { chunk } from 'lodash-es';", 'return chunk([1, 2, 3], 2).length;', '2'],
  'date-fns': [
    "import { format } from 'date-fns'; import { de } from 'date-fns/locale';",
    "return format(new Date(2020, 4, 1), 'MMMM', { locale: de });",
    'Mai',
  ],
  pg: ["import pg from 'pg';", "return new pg.Client().escapeIdentifier('a');", '"a"'],
  mongodb: [
    "import { BSON, MongoClient } from 'mongodb';",
    "return new MongoClient('mongodb://127.0.0.1/d').db().databaseName + BSON.serialize({}).length;",
    'd5',
    'mongodb@6',
  ],
  'pdf-lib': [
    "import { PDFDocument } from 'pdf-lib';",
    "const pdf = await PDFDocument.create(); pdf.addPage().drawText('a'); return (await pdf.saveAsBase64()).slice(0, 5);",
    'JVBER',
  ],
  tiktoken: [
    "import { get_encoding } from 'tiktoken';",
    "return get_encoding('cl100k_base').encode('hello world').length;",
    '2',
  ],
  'geoip-lite': [
    "import geoip from 'geoip-lite';",
    "return geoip.lookup('8.8.8.8').country;",
    'US',
    'geoip-lite@1.4.10',
  ],
  marked: ["import { marked } from 'marked';", "return marked.parseInline('*a*');", '<em>a</em>'],
  moment: ["import moment from 'moment';", "return moment('2020-05-01').locale('de').format('MMMM');", 'Mai'],
  express: [
    "import express from 'express';",
    `const app = express().set('view engine', 'ejs').set('views', __dirname);
     return new Promise((done) => app.render('page', { a: 1 }, (error, html) => done(error ?? html)));`,
    '1!',
    'express ejs',
  ],
  sequelize: [
    "import { Sequelize } from 'sequelize';",
    "return new Sequelize({ dialect: 'postgres' }).escape('a');",
    "'a'",
    'sequelize pg',
  ],
  'sql.js': [
    "import init from 'sql.js';",
    "return new (await init()).Database().exec('select 7')[0].values[0][0];",
    '7',
  ],
  '@napi-rs/canvas': [
    "import { createCanvas } from '@napi-rs/canvas';",
    "return createCanvas(2, 2).toBuffer('image/png').toString('latin1', 1, 4);",
    'PNG',
  ],
  esbuild: [
    "import { transform } from 'esbuild';",
    "return (await transform('1 + 1', { minify: true })).code.length < 7;",
    'true',
  ],
  prettier: [
    "import { format } from 'prettier';",
    "return (await format('a( )', { parser: 'babel' })).trim();",
    'a();',
  ],
  winston: [
    "import winston from 'winston';",
    "return winston.createLogger({ level: 'warn' }).isWarnEnabled();",
    'true',
  ],
  cheerio: ["import { load } from 'cheerio';", "return load('<b>a</b>')('b').text();", 'a', 'cheerio@1.0.0'],
};

const cli = fileURLToPath(new URL('../dist/host/cli/main.js', import.meta.url));
const run = promisify(execFile);
const { values, positionals } = parseArgs({
  options: { folder: { type: 'string' }, isolation: { type: 'string', multiple: true } },
  allowPositionals: true,
});
const work = path.resolve(values.folder ?? fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-npm-')));

async function writeBundle(folder, [imports, body], packages) {
  const write = (name, content) => fs.writeFileSync(path.join(folder, name), content);
  fs.mkdirSync(folder, { recursive: true });
  if (!fs.existsSync(path.join(folder, 'node_modules'))) {
    write('package.json', '{}');
    await run('npm', ['install', '--no-audit', '--no-fund', ...packages.split(' ')], { cwd: folder });
  }
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
  const components = [{ name: 'trial', module: 'main.ts', provides: ['IServiceTransport'] }];
  write('package.json', JSON.stringify({ name: 'trial', version: '1.0.0', dependencies, plugbay: { components } }));
  write('page.ejs', '<%= a %>!');
  write(
    'main.ts',
    `import { defineService } from 'plugbay/sdk'; ${imports}
     async function answer() { ${body} }
     export default defineService({
       id: 'trial', inputs: {}, outputs: { answer: 'string' }, run: async () => ({ answer: String(await answer()) }),
     });`,
  );
}

/** What a new host answers, with the bundle at `bundle` as its only one. */
async function answerOf(bundle, isolation) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-npm-host-'));
  fs.writeFileSync(
    path.join(home, 'plugbay.yaml'),
    JSON.stringify({ bundles: { trial: { isolation, grant: { origins: [farUrl] } } } }),
  );
  fs.mkdirSync(path.join(home, 'extensions'));
  fs.symlinkSync(bundle, path.join(home, 'extensions', `trial${bundle.endsWith('.zip') ? '.zip' : ''}`));
  const host = spawn(process.execPath, [cli, 'serve', '--port', '0'], {
    cwd: home,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const ended = once(host, 'exit');
  try {
    const url = /http:\S+/.exec(await Promise.race([once(host.stdout, 'data'), ended]))?.[0];
    if (url === undefined) return 'the host ended';
    const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"inputs":{}}' };
    const { outputs, detail } = await (await fetch(`${url}/api/services/trial/invoke`, post)).json();
    const { bundles } = await (await fetch(`${url}/api/bundles`)).json();
    return outputs?.answer ?? bundles.find(({ name }) => name === 'trial')?.error ?? detail;
  } finally {
    host.kill('SIGKILL');
    await ended;
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }
}

async function tryPackage(name) {
  if (!Object.hasOwn(TRIALS, name)) throw new Error(`There is no such trial. Name one of: ${Object.keys(TRIALS)}.`);
  const [, , expected, packages = name] = TRIALS[name];
  const folder = path.join(work, name.replace(/^@.*\//, ''));
  await writeBundle(folder, TRIALS[name], packages);
  const { stdout, stderr } = await run(process.execPath, [cli, 'pack', folder, '--out', `${folder}.zip`]);
  const answers = {};
  for (const isolation of values.isolation ?? ['none', 'process', 'sandbox']) {
    if (isolation !== 'process') answers[`folder, ${isolation}`] = await answerOf(folder, isolation);
    answers[`packed, ${isolation}`] = await answerOf(`${folder}.zip`, isolation);
  }
  const wrong = Object.entries(answers).filter(([, answer]) => answer !== expected);
  if (wrong.length > 0) throw new Error(wrong.map(([form, answer]) => `${form}: ${answer}`).join('\n'));
  return (stderr + stdout).trim();
}

for (const name of positionals.length > 0 ? positionals : Object.keys(TRIALS)) {
  const report = (verdict, text) => console.log(`${verdict} ${name}\n${text.replace(/^/gm, '     ')}`);
  try {
    report('ok  ', await tryPackage(name));
  } catch (error) {
    report('FAIL', error.message);
    process.exitCode = 1;
  }
}
if (values.folder === undefined) fs.rmSync(work, { recursive: true, force: true });
