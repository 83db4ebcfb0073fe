// Cuts GitHub's API down to ten views, pages through a mock on loopback, and measures the list of tools that MCP gives.
//
//   npm install --prefix /tmp/github @octokit/openapi@24.0.0
//   node scripts/try-github-views.js /tmp/github
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { folderOf, launch, request } from './bench/parts/processes.js';

const VIEWS = `group: { name: Code }
services:
  issues:
    from: github_issues_list-for-repo_e158cc
    inputs: [owner, repo, state]
    outputs: { issues: { from: items, columns: [number, title, state, user.login, html_url] } }
    pages: { by: link }
  issue:
    from: github_issues_get_b24566
    outputs: [number, title, state, body, html_url]
  open-issue:
    from: github_issues_create_a53dfd
    inputs: [owner, repo, title, body, assignee]
    outputs: [number, title, state, created_at, html_url]
  comments:
    from: github_issues_list-comments_69244c
    inputs: [owner, repo, issue_number]
    outputs: { comments: { from: items, columns: [id, body, user.login, created_at, html_url] } }
    pages: { by: link }
  pulls:
    from: github_pulls_list_9ea88e
    inputs: [owner, repo, state]
    outputs: { pulls: { from: items, columns: [number, title, state, draft, html_url] } }
    pages: { by: link }
  pull:
    from: github_pulls_get_774a3d
    outputs: [number, title, state, merged, html_url]
  repos:
    from: github_repos_list-for-org_b6cb28
    inputs: [org]
    outputs: { repos: { from: items, columns: [name, description, private, language, html_url] } }
    pages: { by: link }
  repo:
    from: github_repos_get_4ee1b3
    outputs: [name, description, private, default_branch, html_url]
  releases:
    from: github_repos_list-releases_a512f8
    inputs: [owner, repo]
    outputs: { releases: { from: items, columns: [tag_name, name, draft, published_at, html_url] } }
    pages: { by: link }
  commits:
    from: github_repos_list-commits_0b4328
    inputs: [owner, repo, since]
    outputs: { commits: { from: items, columns: [sha, commit.message, node_id, url, html_url] } }
    pages: { by: link }
`;
const [ROWS, PAGE] = [76, 30];

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Usage: node scripts/try-github-views.js FOLDER');
const plugbay = fileURLToPath(new URL('../dist/host/cli/main.js', import.meta.url));
const document = fs.readFileSync(path.join(folder, 'node_modules/@octokit/openapi/generated/api.github.com.json'));

const mock = http.createServer(({ url }, response) => {
  const page = Number(new URL(url, 'http://mock').searchParams.get('page') ?? 1);
  const numbers = [...Array(ROWS).keys()].slice((page - 1) * PAGE, page * PAGE);
  // As GitHub's do, the links name the repository by its number.
  const link = page * PAGE < ROWS && { link: `<http://${address}/repositories/1/issues?page=${page + 1}>; rel="next"` };
  response.writeHead(200, { 'content-type': 'application/json', ...link });
  response.end(JSON.stringify(numbers.map((number) => ({ number, title: `Issue ${number}` }))));
});
await once(mock.listen(0, '127.0.0.1'), 'listening');
const address = `127.0.0.1:${mock.address().port}`;
const home = folderOf({
  'extensions/github.json': document,
  'extensions/code.services.yaml': VIEWS,
  'plugbay.yaml': JSON.stringify({ connections: { github: { url: `http://${address}` } } }),
});
const host = await launch((port) => [plugbay, 'serve', '--port', String(port)], home);
try {
  const ask = async (route, body) => JSON.parse((await request(host.url + route, body)).text);
  while (!(await ask('/api/services?group=github&limit=1')).total) await sleep(200);
  const { problems } = await ask('/api/bundles');
  assert.deepEqual(
    problems.filter(({ location }) => location.endsWith('.services.yaml')),
    [],
  );
  const { outputs } = await ask('/api/services/code_issues/invoke', { inputs: { owner: 'a', repo: 'b' } });
  assert.deepEqual(
    [outputs.issues.map(({ number }) => Number(number)), outputs.truncated],
    [[...Array(ROWS).keys()], 'false'],
  );
  const answer = await fetch(`${host.url}/mcp?group=code`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept: 'application/json, text/event-stream' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/list' }),
  });
  const tools = await answer.text();
  assert.equal(JSON.parse(tools).result.tools.length, 10);
  console.log(
    `${VIEWS.split('\n').length - 1} lines, ${ROWS} of ${ROWS} rows, and ${Buffer.byteLength(tools)} bytes of tools.`,
  );
} finally {
  await host.stop();
  mock.close();
}
