import type { IncomingMessage } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { InvalidInputError, ServiceError, TimeSlice } from '../../../sdk/index.js';
import { SMALL_BYTES, type Share } from '../../async/byte-budget.js';
import { DeadlineError, formatDuration, withDeadline } from '../../async/deadline.js';
import type { ServiceLayer } from '../../services/service-layer.js';

declare module 'fastify' {
  interface FastifyInstance {
    flow: Flow;
  }
  interface FastifyRequest {
    share: Share | undefined;
  }
}

/** An answer is written in parts of this size, and each part that the client takes counts as progress. */
const PART_BYTES = 64 * 1024;
export const UNSENT = 'The answer was made, but is too large to keep now';

const cutShort = (): ServiceError => new InvalidInputError('The body was cut short. Send it again.');

export const isChunked = ({ headers }: IncomingMessage): boolean => headers['transfer-encoding'] !== undefined;
const isStillSending = (raw: IncomingMessage): boolean =>
  raw.complete === false && !raw.destroyed && (isChunked(raw) || Number(raw.headers['content-length']) > 0);

/** Moves bodies between clients and the host: within the budget for bytes in flight, and never for a stalled client. */
export class Flow {
  /** Clients that were cut off. */
  readonly stalled = { sending: 0, reading: 0 };
  /** Requests of which nothing more is expected, so that their refusal need not linger. */
  private readonly silent = new WeakSet<IncomingMessage>();
  private readonly waitedMs = new WeakMap<Share, number>();

  constructor(
    app: FastifyInstance,
    private readonly layer: ServiceLayer,
  ) {
    app.decorateRequest('share', undefined);
    app.addHook('onSend', (request, reply, payload, done) => {
      if (typeof payload !== 'string' && !Buffer.isBuffer(payload)) return done(null, payload);
      if (payload.length > SMALL_BYTES)
        return done(null, this.metered(reply, [typeof payload === 'string' ? Buffer.from(payload) : payload]));
      const isEarlyRefusal = reply.statusCode >= 400 && isStillSending(request.raw) && !this.silent.has(request.raw);
      done(null, isEarlyRefusal ? this.lingering(reply, payload) : payload);
    });
  }

  private get stalledMs(): number {
    return this.layer.config().data.limits.stalledClientMs;
  }

  /** What a request holds of the budget, until its answer has gone or its client has. */
  shareOf({ request, raw }: FastifyReply): Share {
    if (request.share) return request.share;
    const share = (request.share = this.layer.invoker.budget.share());
    // An answer that is queued behind another on its connection hears nothing when that connection ends.
    const { socket } = request.raw;
    const release = (): void => {
      socket.off?.('close', release);
      share.release();
    };
    if (raw.destroyed || socket.destroyed) release();
    else for (const each of [raw, socket]) each.once?.('close', release);
    return share;
  }

  /** Waits until a request holds `bytes` of the budget, in all for no longer than a call may take. */
  async reserve(reply: FastifyReply, bytes: number): Promise<void> {
    const { invoker, config } = this.layer;
    const share = this.shareOf(reply);
    const [began, waitedMs = 0] = [performance.now(), this.waitedMs.get(share)];
    try {
      await withDeadline(share.growTo(bytes), Math.max(1, config().service('*').timeoutMs - waitedMs), () => 'late');
      this.waitedMs.set(share, waitedMs + performance.now() - began);
    } catch (error) {
      share.release();
      throw error instanceof DeadlineError ? invoker.budget.refusal('The body was not read') : cutShort();
    }
  }

  /** Reads a body within the limits in force now, and refuses a longer one without waiting for it. */
  read(request: FastifyRequest, reply: FastifyReply, done: (error: Error | null, bytes?: Buffer) => void): void {
    const { raw } = request;
    const { maxRequestBytes } = this.layer.config().data.limits;
    const tooLarge = (): ServiceError =>
      new ServiceError(
        'TOO_LARGE',
        `The body is larger than ${maxRequestBytes} bytes. Send less, or raise limits.maxRequestBytes.`,
      );
    const declared = Number(raw.headers['content-length']);
    if (declared > maxRequestBytes) return done(tooLarge());
    const chunks: Buffer[] = [];
    let [length, allowed, finished] = [0, SMALL_BYTES, false];
    let timer: NodeJS.Timeout | undefined;
    const finish = (error: Error | null): void => {
      if (finished) return;
      finished = true;
      clearTimeout(timer);
      raw.off('data', onData).off('end', onEnd).off('error', onError);
      const parts = chunks.splice(0);
      if (error) request.share?.release();
      done(error, error ? undefined : parts.length === 1 ? parts[0] : Buffer.concat(parts));
    };
    const expectMore = (): void => {
      if (!finished) timer = setTimeout(() => finish(this.stalledSender(reply)), this.stalledMs).unref();
    };
    // Only what has arrived is counted, so that a client cannot take the budget by announcing a length.
    const waitForRoom = (): void => {
      raw.pause();
      allowed = length + SMALL_BYTES;
      clearTimeout(timer);
      const readOn = (): void => {
        expectMore();
        raw.resume();
      };
      this.reserve(reply, allowed).then(readOn, finish);
    };
    const onData = (chunk: Buffer): void => {
      length += chunk.length;
      if (length > maxRequestBytes) return finish(tooLarge());
      chunks.push(chunk);
      if (length > allowed) waitForRoom();
      else timer?.refresh();
    };
    const onEnd = (): void => finish(null);
    const onError = (): void => finish(cutShort());
    raw.on('data', onData).on('end', onEnd).on('error', onError);
    expectMore();
  }

  /** Turns the pieces of a long text into bytes, and lets other calls through meanwhile. */
  async gather(reply: FastifyReply, pieces: Iterable<string>): Promise<Buffer[]> {
    const slice = new TimeSlice();
    const chunks: Buffer[] = [];
    let text = '';
    for (const piece of pieces) {
      text += piece;
      if (text.length >= PART_BYTES) {
        chunks.push(Buffer.from(text));
        text = '';
      }
      if (!slice.isOver) continue;
      await slice.pause();
      if (reply.raw.destroyed) throw new ServiceError('TIMEOUT', 'The caller hung up before the answer was ready.');
    }
    return [...chunks, Buffer.from(text)];
  }

  /** A large answer as a stream. It counts toward the budget, and its client is cut off if it stops reading. */
  metered(reply: FastifyReply, chunks: Buffer[]): Readable {
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    if (length > SMALL_BYTES) this.shareOf(reply).settle(length, UNSENT);
    reply.header('content-length', length);
    const { stalledMs } = this;
    const timer = setTimeout(() => {
      const { socket } = reply.request.raw;
      if (socket.destroyed) return;
      this.stalled.reading++;
      const what = `A client read nothing of its answer for ${formatDuration(stalledMs)}, and was cut off.`;
      this.layer.log.warn(`${what} If it is only slow, raise limits.stalledClientMs.`, { requestId: reply.request.id });
      socket.destroy();
    }, stalledMs).unref();
    reply.raw.once('close', () => clearTimeout(timer));
    function* parts(): Generator<Buffer> {
      for (let chunk; (chunk = chunks.shift());) {
        for (let at = 0; at < chunk.length; at += PART_BYTES) {
          timer.refresh();
          yield chunk.subarray(at, at + PART_BYTES);
        }
      }
    }
    return Readable.from(parts(), { objectMode: false });
  }

  private stalledSender({ raw: response, request }: FastifyReply): ServiceError {
    this.stalled.sending++;
    this.silent.add(request.raw);
    response.setHeader('connection', 'close');
    const what = `Nothing more of the body came for ${formatDuration(this.stalledMs)}.`;
    return new InvalidInputError(`${what} Send it again without a pause, or raise limits.stalledClientMs.`);
  }

  /**
   * A refusal that is sent at once, but ended only when the rest of the request has been thrown away. Closing sooner
   * resets the connection, and a client that writes before it reads would never see why.
   */
  private lingering(reply: FastifyReply, payload: string | Buffer): Readable {
    const { raw } = reply.request;
    const answer = new PassThrough();
    reply.header('content-length', Buffer.byteLength(payload));
    answer.write(payload);
    const timer = setTimeout(() => {
      this.stalled.sending++;
      raw.socket.destroy();
    }, this.stalledMs).unref();
    reply.raw.once('close', () => clearTimeout(timer));
    raw.unpipe();
    raw.on('data', () => timer.refresh()).once('end', () => answer.end());
    raw.resume();
    return answer;
  }
}
