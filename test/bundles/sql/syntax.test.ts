import fc from 'fast-check';
import { readSettings } from '../../../bundles/sql/databases/settings.js';
import { hasNamedQueries, readQueries } from '../../../bundles/sql/files/queries.js';
import { tokenize } from '../../../bundles/sql/syntax/tokens.js';
import { tempFolder, writeFiles } from '../../support/folders.js';
import { plugbay } from '../../support/host.js';

const read = (text, dialect = 'postgres') => readQueries(text, 'shop', () => dialect);
const first = (sql, dialect) => read(`-- name: q\n${sql}`, dialect).queries[0];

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
  ['-- name: a\nselect 1;\n-- Name: b\ndelete from t', 3, /Did you mean "-- name:"/],
  ['-- name: a\nselect 1;\n-- name: b c\ndelete from t', 3, /not a query's name/],
  ['-- name: a\n-- name: b\nselect 1', 1, /has no SQL/],
  ['drop table t;\n-- name: a\nselect 1', 1, /has no name/],
  ['-- name: a\n-- optional: x\nselect :y', 2, /Its inputs are: y/],
  ['-- name: a\n-- returns: two\nselect 1', 2, /one, many/],
  ['-- name: a\nselect 1;\n-- returns: one', 3, /belongs between/],
  ['-- name: a\nselect $1', 2, /Write it as :name/],
  ['-- name: a\nselect :user.name', 2, /:user.id or :user.email/],
  ['-- name: a\ndelete from t;\ncommit', 3, /Remove COMMIT/],
])('%j is refused at line %d', (text, line, words) => {
  expect(() => read(text)).toThrow(expect.objectContaining({ line, message: expect.stringMatching(words) }));
});

test('an input in quotes gets a warning, and other strings with colons get none', () => {
  const { warnings } = read("-- name: a\nselect 'HH24:MI', ':', 'a :b' from t where a like '%:q%'\nand b = ':id'");
  expect(warnings).toMatchObject([
    { line: 2, message: expect.stringContaining("'%' || :q || '%'") },
    { line: 3, message: expect.stringContaining('remove the quotes') },
  ]);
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

test('only a file with a lower-case name line is recognized, in any encoding', () => {
  const recognized = (text, encoding) => hasNamedQueries(Buffer.from(text, encoding));
  expect([recognized('--name:a\r\nselect 1'), recognized('\ufeff-- name: a\nselect 1', 'utf16le')]).toEqual([
    true,
    true,
  ]);
  const others = ['-- Name: a\n', '-- name: GetAuthor :one\n', '--\n-- PostgreSQL database dump\n-- name: a\n'];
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
