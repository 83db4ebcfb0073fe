import net from 'node:net';
import { INPUTS } from './job.js';

const CONNECTIONS = 32;

/** Calls one service from 32 connections for `seconds`, and checks every answer. Raw sockets keep its own cost low. */
export async function load(contender, service, expected, seconds) {
  const body = JSON.stringify(INPUTS);
  const head = `POST /api/services/${service}/invoke HTTP/1.1\r\nhost: 127.0.0.1\r\ncontent-type: application/json`;
  const request = Buffer.from(`${head}\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
  const answer = Buffer.from(JSON.stringify(expected));
  const [cpuBefore, began] = [contender.cpuMs(), performance.now()];
  let calls = 0;
  const connection = () =>
    new Promise((resolve, reject) => {
      const socket = net.connect(contender.port, '127.0.0.1').on('error', reject).on('close', resolve);
      let received = Buffer.alloc(0);
      socket.on('data', (chunk) => {
        received = received.length === 0 ? chunk : Buffer.concat([received, chunk]);
        const start = received.indexOf('\r\n\r\n') + 4;
        const length = /content-length: (\d+)/i.exec(received.toString('latin1', 0, start))?.[1];
        if (length === undefined || received.length < start + Number(length)) return;
        if (!received.subarray(start).equals(answer))
          return socket.destroy(new Error(`A wrong answer from ${service}:\n${received}`));
        received = Buffer.alloc(0);
        calls++;
        if (performance.now() - began < seconds * 1000) socket.write(request);
        else socket.end();
      });
      socket.write(request);
    });
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return {
    calls,
    perSecond: (calls * 1000) / (performance.now() - began),
    cpuMicros: ((contender.cpuMs() - cpuBefore) * 1000) / calls,
  };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Runs each of `measures` in turn, `rounds` times and in a rotating order, and gives each one's results. */
export async function interleave(rounds, measures) {
  const entries = Object.entries(measures);
  const results = Object.fromEntries(entries.map(([name]) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const index of entries.keys()) {
      const [name, measure] = entries[(index + round) % entries.length];
      results[name].push(await measure());
    }
  }
  return results;
}
