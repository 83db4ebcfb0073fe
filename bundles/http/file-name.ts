import { MIMEType } from 'node:util';
import { headerText } from './response-body.js';

/** The name that a `Content-Disposition` gives a file, without any folders. The header is as Node read it, in Latin-1. */
export function fileNameIn(disposition: string): string {
  // Its parameters are written as those of a media type are.
  const { params } = new MIMEType(`any/any;${disposition}`);
  const encoded = /^[\w-]+'[\w-]*'(.+)/.exec(params.get('filename*') ?? '')?.[1];
  const bytes = encoded?.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  const name = headerText(bytes ?? params.get('filename') ?? '');
  return (name.split(/[/\\]/).at(-1) ?? '').replace(/[\p{Cc}\p{Bidi_Control}]|^\.+$/gu, '').trim();
}
