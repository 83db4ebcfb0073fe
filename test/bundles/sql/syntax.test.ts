import fc from 'fast-check';
import { readSettings } from '../../../bundles/sql/databases/settings.js';
import { hasNamedQueries } from '../../../bundles/sql/files/headers.js';
import { readSqlFile } from '../../../bundles/sql/files/read.js';
import { readQueries } from '../../../bundles/sql/files/queries.js';
import { tokenize } from '../../../bundles/sql/syntax/tokens.js';
import { tempFolder, writeFiles } from '../../support/folders.js';
import { plugbay } from '../../support/host.js';

const read = (text, dialect = 'postgres') => readQueries(text, 'shop', () => dialect);
const first = (sql, dialect) => read(`-- name: q\n${sql}\n;`, dialect).queries[0];

test.each([
  ['postgres', "select :a, ':b', \":c\", :a::text, $$ :d; $$, $x$ $$ :e $x$, E'\\' :f' /* /* :g */ :h */ -- :i", ['a']],
  ['postgres', "select '\\', :a, tags[1:n], tags[:b], doc ? 'key', 1 # :c limit:d", ['a', 'b', 'c', 'd']],
  ['mysql', "select :a, '\\' :b', \"it's :c\", `:d`, @n := 1--:e, :a # :f", ['a', 'e', 'a']],
])('in %s, only the inputs of %s are bound', (dialect, sql, inputs) => {
  expect(first(sql, dialect).statements.map((each) => each.inputs)).toEqual([inputs]);
});

test.each([
  ['(select 1) union (select 2)', 'read'],
  ["with a as (select replace(x, 'a', 'b') from t) select * from a", 'read'],
  ['with gone as (delete from t returning *) select * from gone', 'write'],
  ['with a as (select 1) update t set x = 1', 'write'],
  ['select 1; delete from t', 'write'],
  ['-- effect: idempotent\nselect touch()', 'idempotent'],
])('the effect of %s is %s', (sql, effect) => expect(first(sql).effect).toBe(effect));

test.each([
  ["-- name: a\nselect 1,\n'open", 3, /never ends/],
  ['-- name: a\nselect 1;\n-- name: a\nselect 2', 3, /line 1 has the name/],
  ['-- name: a\nselect 1;\n-- Name: b\ndelete from t', 3, /Write "-- name: b"/],
  ['-- name: a\nselect 1;\n-- nmae: b\ndelete from t;', 3, /Did you mean "-- name:"/],
  ['-- name: a\nselect 1;\n-- name: b c\ndelete from t', 3, /not a query's name/],
  ['-- name: a\n-- name: b\nselect 1', 1, /has no SQL/],
  ['drop table t;\n-- name: a\nselect 1', 1, /has no name/],
  ['-- name: a\n-- optional: x\nselect :y', 2, /Its inputs are: y/],
  ['-- name: a\n-- returns: two\nselect 1', 2, /one, many/],
  ['-- name: a\nselect 1;\n-- returns: one', 3, /belongs between/],
  ['-- name: a\nselect $1', 2, /Write it as :name/],
  ['-- name: a\nselect :user.name', 2, /:user.id or :user.email/],
  ['-- name: a\ndelete from t;\ncommit', 3, /Remove COMMIT/],
  ...[
    '-- name: wipe :exec',
    '/* name: wipe :exec */',
    '-- :name wipe :! :n',
    '-- name: wipe!',
    '-- name: wipe(id)<!',
    '/* @name wipe */',
    '-- name wipe',
    '--- NAME = wipe',
  ].map((header) => [`-- name: a\nselect n from t;\n${header}\ndelete from t;`, 3, /Write "-- name: wipe"/]),
  ['-- name: a\nselect n from t; -- name: wipe\ndelete from t;', 2, /on a line of its own/],
  ['-- name: a\nselect n from t;\n-- query: wipe\ndelete from t;', 4, /DELETE would run whenever "a" is called/],
  ['-- name: a\nselect 1;\n-- name: b\ndelete from o\n-- where', 4, /End it with a semicolon/],
  ['-- name: a\ndelete from t\nwhere id = @id;', 3, /@id is not an input. Write it as :id/],
  ...["':id'", "'@id'", "'${id}'", "'{{ id }}'", "'%(id)s'"].map((text) => [
    `-- name: a\ndelete from t where code <> ${text};`,
    2,
    /is plain text.*write :id/,
  ]),
])('%j is refused at line %d', (text, line, words) => {
  expect(() => read(text)).toThrow(expect.objectContaining({ line, message: expect.stringMatching(words) }));
});

test.each([
  ['delete from t where id <> @id', /@id is not an input/],
  ['set @a = 1; call p(@a, @id)', /@id is not an input/],
  ['update t set a = 1 #{more}', /#\{more\} is not an input/],
  ['truncate t; insert into t values (1)', /commit at this TRUNCATE.*Use DELETE/],
  ['insert into t values (1); alter table t add n int', /commit at this ALTER/],
])('in MySQL, %s is refused', (sql, words) => expect(() => first(sql, 'mysql')).toThrow(words));

test.each([
  ['postgres', "update t set a = @ b, c = doc->>'@id' where tags <@tags and v @@to_tsquery(:q) and m = '@example.com'"],
  ['postgres', 'truncate t; insert into t values (1)'],
  ['postgres', 'select id, -- name of customer\n-- name again\nname from t'],
  ['postgres', '-- effect: write\nselect n from t;\n-- now remove them\ndelete from t'],
  ['mysql', 'set @a = 1, @b = 2; select n, m into @c, @d from t; call p(@e); select @a, @b, @c, @d, @e, @@version'],
  ['mysql', 'create temporary table x (n int); delete from t'],
  ['mysql', 'truncate t'],
])('in %s, %j is taken', (dialect, sql) => expect(first(sql, dialect).effect).toMatch(/read|write/));

test.each([
  [
    Array.from({ length: 2501 }, (_, n) => `-- name: q${n}\nselect 1;\n`).join(''),
    /:5001: a file may have 2500 queries/,
  ],
  [`-- name: q\nselect '${'x'.repeat(1 << 20)}';`, /:1: it is longer than 1 MiB/],
  [`-- name: q\nselect ${':a,'.repeat(2001)} 1;`, /:2: a statement may have 2000 inputs/],
  [Buffer.from("-- name: q\nselect 'Zo\xeb';", 'latin1'), /:2: .*Save it as UTF-8/],
])('a file past a limit, or not in UTF-8, is refused with its line (%#)', async (content, words) => {
  const file = { name: 'a.sql', location: 'a.sql', bytes: Buffer.from(content) };
  expect(hasNamedQueries(file.bytes)).toBe(true);
  await expect(readSqlFile(file, { entryOf: () => undefined }, new AbortController().signal)).rejects.toThrow(words);
});

test.each([
  ['postgres://a@db.example.com/x', { isOptional: false, options: { rejectUnauthorized: true } }],
  ['mysql://a@127.example.com/x', { isOptional: false, options: { rejectUnauthorized: true } }],
  ['postgres://a@localhost/x', { isOptional: true, options: { rejectUnauthorized: false } }],
  ['mysql://a@[::1]/x?ssl-mode=REQUIRED', { isOptional: false, options: { rejectUnauthorized: true } }],
  ['postgres://a@db.example.com/x?sslmode=disable', undefined],
])('TLS for %s is %j', (url, tls) => expect(readSettings('shop', { url }).tls).toEqual(tls));

test("libpq's usual parameters are taken", () => {
  const query =
    'user=kim&password=a+b&dbname=shop&connect_timeout=10&sslmode=require&sslrootcert=system&channel_binding=require' +
    '&target_session_attrs=read-write&keepalives_idle=5&gssencmode=disable&client_encoding=utf8';
  expect(readSettings('shop', { url: `postgresql://db.example.com?${query}` })).toMatchObject({
    user: 'kim',
    password: 'a+b',
    database: 'shop',
    connectTimeoutMs: 10_000,
    target: 'read-write',
  });
});

test('an input in quotes gets a warning, and other strings with colons get none', () => {
  const { warnings } = read("-- name: a\nselect 'HH24:MI', ':', 'a :b' from t where a like '%:q%'\nand b = ':id'");
  expect(warnings).toMatchObject([
    { line: 2, message: expect.stringContaining("'%' || :q || '%'") },
    { line: 3, message: expect.stringContaining('remove the quotes') },
  ]);
});

test('a title that looks like a header is a comment where it can name no SQL', () => {
  const { queries } = read(
    '-- Name: Orders\n-- name: a\n-- name lookup\nselect 1;\n/* name: more */\n-- name: b\nselect 2',
  );
  expect(queries.map(({ name }) => name)).toEqual(['a', 'b']);
});

test('a no-break space is a space, except in a string', () => {
  expect(first("select\u00a0'a\u00a0b'").statements[0].text).toBe("select 'a\u00a0b'");
});

test('a query that is commented out is none, and a misspelt key gets a warning', () => {
  const { queries, warnings } = read(
    '-- connection: crm\n/*\n-- name: old\n*/\n-- name: a\n-- note: x\n-- retruns: one\nselect 1',
  );
  expect(queries).toMatchObject([{ name: 'a', connection: 'crm', source: 'select 1' }]);
  expect(warnings).toMatchObject([{ line: 7, message: expect.stringMatching(/"-- returns:"/) }]);
});

test("a file with any tool's header is recognized, in any encoding", () => {
  const recognized = (text, encoding) => hasNamedQueries(Buffer.from(text, encoding));
  expect([recognized('--name:a\r\nselect 1'), recognized('\ufeff-- name: a\nselect 1', 'utf16le')]).toEqual([
    true,
    true,
  ]);
  expect(['-- Name: a\n', '-- name: GetAuthor :one\n', '-- :name a :? :1'].every((text) => recognized(text))).toBe(
    true,
  );
  const others = [
    '-- Name: a; Type: TABLE\n',
    '-- name of the table\n',
    '--\n-- PostgreSQL database dump\n-- name: a\n',
  ];
  expect(others.filter((text) => recognized(text))).toEqual([]);
});

test('the tokens of any text are that text', () => {
  const pieces = fc.array(fc.constantFrom("'a'", '--', '\n', ':', 'a', '$', '/**/', '[', ']', ' ', '#', '😀', ';'));
  const property = fc.property(pieces, fc.constantFrom('postgres', 'mysql'), (parts, dialect) => {
    const text = parts.join('');
    fc.pre(!/\$\w*\$/.test(text));
    expect(
      tokenize(text, dialect)
        .map((token) => token.text)
        .join(''),
    ).toBe(text);
  });
  fc.assert(property, { seed: 15, numRuns: 300 });
});

test.each([
  [{ url: 'https://127.0.0.1' }, /postgres:\/\/ or mysql:\/\//],
  [{ url: 'postgres://a@127.0.0.1/x?host=127.0.0.2' }, /unknown "host"/],
  [{ url: 'postgres://a:p#ss@127.0.0.1/x' }, /cannot be read/],
  [{ url: 'postgres://127.0.0.1/x' }, /no login/],
  [{ url: 'mysql://a@127.0.0.1/x', maxRows: 'all' }, /"maxRows"/],
  [{ url: 'mysql://a@127.0.0.1/x', ca: 'ca.pem' }, /not a PEM/],
])('the connection %j is refused', (entry, words) => expect(() => readSettings('shop', entry)).toThrow(words));

test('plugbay check reads SQL files without a database', async () => {
  const cwd = tempFolder();
  writeFiles(cwd, {
    'good.sql': "-- name: a\nselect 'it\\'s';\n-- name: b\nselect :x",
    'bad.sql': '-- name: a\n-- optional: y\nselect :x',
    'dump.sql': 'create table t (n int);',
  });
  const { code, stdout } = await plugbay(['check', '.', '--json'], { cwd });
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { descriptions: 2, errors: [{ file: 'bad.sql', line: 2 }] }]);
});
