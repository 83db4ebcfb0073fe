import type { FastifyRequest } from 'fastify';

/** The address that the caller used. Anyone can send these headers, but they shape only the sender's own answer. */
export function publicUrl({ headers }: FastifyRequest): string {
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
