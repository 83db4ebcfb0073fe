import type { FastifyRequest } from 'fastify';
import type { IUser, ServiceError } from '../../../sdk/index.js';

/** The address that the caller used. Anyone can send these headers, but they shape only the sender's own answer. */
export function publicUrl({ headers }: Pick<FastifyRequest, 'headers'>): string {
  const forwarded = (name: string): string =>
    String(headers[`x-forwarded-${name}`] ?? '')
      .split(',')[0]
      ?.trim() ?? '';
  const scheme = forwarded('proto') === 'https' ? 'https' : 'http';
  const url = URL.parse(`${scheme}://${forwarded('host') || (headers.host ?? 'localhost')}`);
  if (!url) return '/';
  url.pathname = forwarded('prefix');
  return url.origin + url.pathname.replace(/\/$/, '');
}

/** With `CONNECT_REQUIRED`: the page of the console on which `user` connects an account. */
export function connectUrlOf(
  { code, connection }: ServiceError,
  headers: FastifyRequest['headers'],
  user: Pick<IUser, 'id'>,
): string | undefined {
  if (code !== 'CONNECT_REQUIRED' || connection === undefined) return undefined;
  // Half of a character cannot be encoded.
  const [name, id] = [connection, user.id].map((text) => encodeURIComponent(Buffer.from(text).toString()));
  return `${publicUrl({ headers }).replace(/\/$/, '')}/#/accounts/${name}?user=${id}`;
}
