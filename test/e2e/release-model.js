// The model-based test of releases. It makes random releases, edits, removals and restarts of an embedded host while
// services are called, and compares what runs with the rules, which are restated here. Arguments: folder, seed, runs,
// and the URL of an empty PostgreSQL database, without which there are no SQL files.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import pg from 'pg';
import { createHost } from 'plugbay';

const [scratch, seed, numRuns] = [process.argv[2], Number(process.argv[3]), Number(process.argv[4])];
const database = process.argv[5];
/** A family is a transport's bundle, a description, a file whose installer registers a description, and a SQL file. */
const FAMILIES = ['a', 'b'];
const FILES = ['xml', 'line', ...(database ? ['sql'] : [])];
const PARTS = ['bundle', ...FILES];
const MOST_STEPS = 14;

const flaw = fc.constantFrom(undefined, undefined, undefined, undefined, undefined, 'unreadable', 'unusable');
const family = fc.constantFrom(...FAMILIES);
const write = fc.oneof(
  fc.record({
    family,
    renames: fc.constantFrom('id', 'parameter', 'value', 'value'),
    flaws: fc.tuple(...PARTS.map(() => flaw)),
  }),
  fc.record({ family, edit: fc.constantFrom(...PARTS), flaw }),
  fc.record({ family, mend: fc.constant(true) }),
  fc.record({ family, remove: fc.constantFrom(...FILES) }),
);
const step = fc.record({
  writes: fc.uniqueArray(write, { maxLength: 2, selector: (each) => each.family }),
  isWhileDown: fc.constantFrom(false, false, false, true),
});

const manifest = (name, component) =>
  JSON.stringify({ name, version: '1.0.0', plugbay: { components: [{ name, module: 'main.js', ...component }] } });

const INSTALLER = {
  'lines/package.json': manifest('lines', {
    provides: ['IArtifactInstaller'],
    references: ['IServiceDescriptionRegistry', 'IServiceDescriptionBuilderFactory'].map((name) => ({
      name,
      interface: name,
      field: name,
    })),
  }),
  'lines/main.js': `export default class {
    getPatterns() { return ['*.line']; }
    async install({ location, bytes }) {
      await new Promise((resolve) => setTimeout(resolve, 2));
      const description = this.IServiceDescriptionBuilderFactory.newDescriptionBuilder().parse(Buffer.from(bytes).toString());
      await this.IServiceDescriptionRegistry.set(location, { descriptions: [description] });
    }
    uninstall(location) { return this.IServiceDescriptionRegistry.delete(location); }
  }`,
};

/** `names` says what the transport, its parameter and the settings are called. `serial` tells one write from another. */
function filesOf(name, part, { names, serial, flaw }) {
  const transport = `${name}${names.id}`;
  if (part === 'bundle') {
    const code = `export default class {
      activate({ properties }) { this.setting = properties.k${names.value}; if (${flaw === 'unusable'}) throw new Error('unusable'); }
      getId() { return '${transport}'; }
      run({ parameters }) { return { parameters: { answer: [parameters.p${names.parameter}.length * this.setting.length, '${serial}', parameters.serial].join() } }; }
    }`;
    return {
      [`${name}/package.json`]: manifest(name, { provides: ['IServiceTransport'] }),
      [`${name}/main.js`]: flaw === 'unreadable' ? `(${code}` : code,
    };
  }
  if (part === 'sql') {
    const column = { unusable: 'typo', unreadable: "'" }[flaw] ?? `'1,${serial}'`;
    return { [`${name}.sql`]: `-- name: sql\n-- returns: one\nselect ${column} as answer from t${names.value};\n` };
  }
  const xml = `<serviceDescription><id>${name}_${part}</id><transportId>${flaw === 'unusable' ? 'typo' : transport}</transportId>
    <inbound><serviceMapping><constants><constant><id>serial</id><value>${serial}</value></constant></constants><mapping>
      <mapping source="constant:serial" target="transport:serial"/>
      <mapping source="config:${name}${names.value}" target="transport:p${names.parameter}"/>
    </mapping></serviceMapping></inbound>
    <outbound><parameters><parameter><id>answer</id></parameter></parameters></outbound></serviceDescription>`;
  return { [`${name}.${part}`]: flaw === 'unreadable' ? xml.slice(0, -9) : xml };
}

/** The rules, for one family. */
class Model {
  names = { id: 0, parameter: 0, value: 0 };
  disk = Object.fromEntries(PARTS.map((part) => [part, { names: this.names, serial: 0 }]));
  live = { ...this.disk };
  /** The sets of parts that were written together, and are not live yet. */
  changes = [];
  /** The versions that were live at the last start. They have kept no settings, so theirs stay in the configuration. */
  restarted = {};

  /** Gives the parts that it has changed on disk. */
  write({ renames, flaws, edit, flaw, mend, remove }, serial) {
    if (renames) this.names = { ...this.names, [renames]: serial };
    const mended = mend ? PARTS.filter((part) => this.disk[part]?.flaw) : [];
    const parts = renames ? PARTS : [edit ?? remove ?? mended].flat();
    for (const part of parts) {
      const wanted = flaws?.[PARTS.indexOf(part)] ?? flaw;
      // A description that replaces none goes live even if it is unavailable, which is not the subject here.
      const mayBeUnavailable = part !== 'sql' && (wanted || this.names.id !== this.live.bundle.names.id);
      const kind = mayBeUnavailable && !this.live[part] ? 'unreadable' : wanted;
      this.disk[part] = remove ? undefined : { names: this.names, serial, flaw: kind };
    }
    this.join(parts);
    return parts;
  }

  join(parts) {
    const touched = this.changes.filter((change) => change.some((part) => parts.includes(part)));
    this.changes = [
      ...this.changes.filter((change) => !touched.includes(change)),
      [...new Set([...parts, ...touched.flat()])],
    ];
  }

  /** A removal always goes live. The descriptions of a change are tied to its bundle, and through that to each other.
   * A SQL file uses none of them. */
  settle() {
    for (const change of this.changes) {
      const isFailedUpdate = (part) => part !== 'sql' && this.disk[part]?.flaw && this.live[part];
      const isStuck = change.includes('bundle') && change.some(isFailedUpdate);
      for (const part of change)
        if (!this.disk[part] || ((!isStuck || part === 'sql') && !this.disk[part].flaw))
          this.live[part] = this.disk[part];
    }
    this.changes = this.changes.map((change) => change.filter((part) => this.live[part] !== this.disk[part]));
  }
}

async function check(steps) {
  const home = fs.mkdtempSync(path.join(scratch, 'home-'));
  const [extensions, config] = ['extensions', 'plugbay.yaml'].map((name) => path.join(home, name));
  const models = new Map(FAMILIES.map((name) => [name, new Model()]));
  const put = (files) => {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(extensions, name)), { recursive: true });
      fs.writeFileSync(path.join(extensions, name), content);
    }
  };
  // It has only the settings of the newest names, so a version whose update has failed runs on those that it has kept.
  const configure = () => {
    const settings = { values: {}, components: {}, connections: {} };
    for (const [name, { names, live, restarted }] of models) {
      const needed = (...parts) => [
        ...new Set([
          names.value,
          ...parts.flatMap((part) => (live[part] === restarted[part] ? (live[part]?.names.value ?? []) : [])),
        ]),
      ];
      for (const n of needed('xml', 'line')) settings.values[`${name}${n}`] = 'x';
      settings.components[name] = Object.fromEntries(needed('bundle').map((n) => [`k${n}`, 'x']));
      const schemas = needed('sql').map((n) => `s${n}`);
      if (database) settings.connections[name] = { url: `${database}?options=-c%20search_path%3D${schemas}` };
    }
    fs.writeFileSync(config, JSON.stringify(settings));
  };
  const start = () => createHost({ extensions, config, data: path.join(home, 'data'), log: () => {} });
  const services = FAMILIES.flatMap((name) => FILES.map((part) => ({ name, part })));
  const expected = ({ name, part }, { live } = models.get(name)) =>
    live[part] ? [1, ...(part === 'sql' ? [] : [live.bundle.serial]), live[part].serial].join() : 'SERVICE_NOT_FOUND';

  put(INSTALLER);
  for (const [name, { disk }] of models) for (const part of PARTS) put(filesOf(name, part, disk[part]));
  configure();
  let host = await start();
  const answerOf = ({ name, part }) =>
    host.invoke(`${name}_${part}`).then(
      ({ answer }) => answer,
      ({ code }) => code,
    );
  try {
    for (const [index, { writes, isWhileDown }] of steps.entries()) {
      if (isWhileDown) await host.close();
      const before = services.map((service) => expected(service));
      for (const each of writes) {
        const model = models.get(each.family);
        for (const part of model.write(each, index + 1)) {
          if (model.disk[part]) put(filesOf(each.family, part, model.disk[part]));
          else fs.rmSync(path.join(extensions, `${each.family}.${part}`), { force: true });
        }
      }
      for (const model of models.values()) {
        // After a restart, all that differs from the last good versions is one change.
        if (isWhileDown) model.join(model.changes.flat());
        if (isWhileDown) model.restarted = { ...model.live };
        model.settle();
      }
      configure();
      if (isWhileDown) host = await start();
      let isSettled = false;
      const settling = host.refresh().then(() => (isSettled = true));
      for (; !isSettled; await nextTurn()) {
        for (const [at, service] of services.entries()) {
          const answer = await answerOf(service);
          const isAllowed = /^1,/.test(answer) || [before[at], expected(service)].includes(answer);
          assert.ok(isAllowed, `In step ${index + 1}, ${service.name}_${service.part} gave ${answer}`);
        }
      }
      await settling;
      const { bundles, problems } = host.status();
      const complaints = [...bundles.flatMap(({ error }) => error ?? []), ...problems.map(({ message }) => message)];
      const context = `After step ${index + 1}: ${complaints.join('\n')}`;
      assert.deepEqual(
        await Promise.all(services.map(answerOf)),
        services.map((service) => expected(service)),
        context,
      );
      assert.equal(complaints.length, [...models.values()].flatMap(({ changes }) => changes.flat()).length, context);
    }
  } finally {
    await host.close();
  }
}

if (database) {
  const client = new pg.Client(database);
  await client.connect();
  for (let n = 0; n <= MOST_STEPS; n++)
    await client.query(`create schema s${n}; create table s${n}.t${n} as select 1 n`);
  await client.end();
}

await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: MOST_STEPS, size: 'max' }), check), {
  seed,
  numRuns,
  includeErrorInReport: true,
  interruptAfterTimeLimit: 200_000,
  markInterruptAsFailure: true,
});
