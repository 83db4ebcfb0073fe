import fs from 'node:fs';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { afterTest } from '../support/cleanup.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually } from '../support/wait.js';

const executablePath = process.env.CHROMIUM_PATH || findProgram('chromium') || findProgram('chromium-browser');
const OFFLINE = ['background-networking', 'component-update', 'sync', 'quic', 'gpu'].map((what) => `--disable-${what}`);
const AXE = fs.readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const WIDE = { width: 1280, height: 800 };

let browser;

export function describeInBrowser(title, tests) {
  describeWith('Chromium', executablePath, title, () => {
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: OFFLINE });
    });
    afterAll(() => browser?.close());
    tests();
  });
}

/** A page at `url`. The test fails if it throws, breaks its content policy, or asks for anything not under `url` or `others`. */
export async function openConsole(url, fragment = '', others = [], locale = 'en-GB') {
  const permissions = ['clipboard-read', 'clipboard-write'];
  const context = await browser.newContext({ viewport: WIDE, locale, permissions });
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  // The date field's icon is a data URL of the browser's own.
  const isOwn = (address) =>
    address.startsWith('data:') || [url, ...others].some((each) => address.replace('blob:', '').startsWith(each));
  page.on('request', (request) => isOwn(request.url()) || faults.push(request.url()));
  afterTest(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(`${url}/${fragment}`);
  const role = (kind, name) => page.getByRole(kind, { name, exact: true });
  return {
    page,
    role,
    field: (label) => page.getByLabel(label, { exact: true }),
    press: (name) => role('button', name).click(),
    sees: (text, within = page) => within.getByText(text).first().waitFor(),
    /** Waits until the elements that `selector` finds hold these texts. */
    shows: (selector, texts) =>
      eventually(async () => expect(await page.locator(selector).allTextContents()).toEqual(texts)),
  };
}

/** Runs axe in both themes, the dark one on a phone's screen, which must not scroll sideways. */
export async function expectAccessible(page) {
  if (!(await page.evaluate('Boolean(window.axe)'))) await page.evaluate(AXE);
  const violations = () =>
    page.evaluate(`axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) =>
      violations.flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => [id, html, failureSummary])))`);
  expect(await violations()).toEqual([]);
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.setViewportSize({ width: 360, height: 700 });
  expect(await violations()).toEqual([]);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(360);
  expect(
    await page.locator('.top-bar nav').evaluateAll((all) => all.some((nav) => nav.scrollWidth > nav.clientWidth)),
  ).toBe(false);
  await page.emulateMedia({ colorScheme: 'light' });
  await page.setViewportSize(WIDE);
}
