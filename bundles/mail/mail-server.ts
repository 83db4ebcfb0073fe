import { hostname } from 'node:os';
import { unescape } from 'node:querystring';
import { ServiceError } from 'plugbay/sdk';
import { readMailboxes, type Mailbox } from './addresses.js';

type Entry = Readonly<Record<string, string>>;

/** How to reach a server and log in. Two connections that agree in all of this can share their sockets. */
export interface MailServer {
  /** Scheme, host and any port, as the egress rules see it. */
  readonly origin: string;
  readonly host: string;
  readonly port: number;
  readonly security: 'tls' | 'start-tls' | 'start-tls if offered' | 'none';
  readonly ca?: string;
  /** What this host calls itself in EHLO. */
  readonly clientName: string;
  readonly login?: { readonly user: string; readonly pass: string };
}

export interface MailConnection {
  readonly server: MailServer;
  readonly from: Mailbox;
  readonly allowRecipients?: string;
}

export const isMailUrl = (url = ''): boolean => /^\s*smtps?:\/\//i.test(url);

/** Reads a connection's entry, or throws `SERVICE_UNAVAILABLE` with what to change. */
export function readConnection(name: string, entry: Entry | undefined): MailConnection {
  const refuse = (cause: string): never => {
    throw new ServiceError('SERVICE_UNAVAILABLE', `The connection "${name}" ${cause}`);
  };
  const url = isMailUrl(entry?.url) ? URL.parse(entry?.url?.trim() ?? '') : null;
  if (!entry || !url?.hostname) {
    const lines = `connections: { ${JSON.stringify(name)}: { url: "smtps://mail.example.com", from: "noreply@example.com" } }`;
    return refuse(`names no mail server. Add it to the configuration: ${lines}`);
  }
  const badSender = (): never => refuse('needs one sender. Give it from: "noreply@example.com".');
  const [from = badSender(), another] = readMailboxes(entry.from ?? '', badSender);
  if (another) badSender();
  const { startTls, ca, allowRecipients } = entry;
  if (startTls !== undefined && !/^(true|false)$/.test(startTls)) refuse('has a "startTls" that is not true or false.');
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----')) {
    refuse('has a "ca" that is not a PEM certificate. Give its text, as "${file:ca.pem}".');
  }
  const [user, pass] = [entry.username ?? unescape(url.username), entry.password ?? unescape(url.password)];
  if (!user !== !pass) refuse('needs "username" and "password" together. Give both or neither.');

  // Servers take a name with no dot, and an address such as [127.0.0.1], for a sign of spam.
  const usualName = hostname().includes('.') ? hostname() : from.address.slice(from.address.lastIndexOf('@') + 1);
  const clientName = entry.clientName?.trim() ?? usualName;
  if (!/^(?:[\w.-]{1,255}|\[[\w.:]{1,60}\])$/.test(clientName))
    refuse('has a "clientName" that is not a host\'s name. Give one such as app.example.com.');

  const host = url.hostname.replace(/^\[|\]$/g, '').toLowerCase();
  const needsTls = user !== '' && !/^(localhost|127(\.\d{1,3}){3}|::1)$/.test(host);
  const isSecure = url.protocol === 'smtps:';
  if (needsTls && !isSecure && startTls === 'false')
    refuse('would send its password unencrypted. Remove "startTls", or use smtps://.');
  const upgrade =
    needsTls || startTls === 'true' ? 'start-tls' : startTls === 'false' ? 'none' : 'start-tls if offered';
  const server: MailServer = {
    origin: `${url.protocol}//${url.host}`,
    host,
    port: Number(url.port || (isSecure ? 465 : user ? 587 : 25)),
    security: isSecure ? 'tls' : upgrade,
    ca,
    clientName,
    login: user ? { user, pass } : undefined,
  };
  return { server, from, allowRecipients };
}
