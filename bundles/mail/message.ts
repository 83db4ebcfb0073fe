import { ForbiddenError, InvalidInputError, textInput, type Row } from 'plugbay/sdk';
import { isAllowed, MOST_RECIPIENTS, readMailboxes, type Mailbox } from './addresses.js';
import type { MailConnection } from './mail-server.js';

export const MESSAGE_PARAMETERS = ['to', 'cc', 'bcc', 'replyTo', 'subject', 'text', 'html', 'attachments'];

/** A message as it goes to the server. */
export interface Message {
  readonly id: string;
  readonly envelope: { readonly from: string; readonly to: string[] };
  readonly bytes: Buffer;
}

const MOST_ATTACHMENTS = 1000;
/** RFC 5322's limit for a line. */
const LONGEST_HEADER = 998;
const MEDIA_TYPE = /^(?!multipart\/)[\w!#$&^.+-]+\/[\w!#$&^.+-]+( *; *[\w-]+=([\w.+-]+|"[\w .+/-]*"))*$/i;

function mailboxesIn(parameters: Row, name: string): Mailbox[] {
  const text = textInput(parameters, name);
  const refuse = (cause: string): never => {
    throw new InvalidInputError(`The input "${name}" ${cause}`);
  };
  if (text.length > MOST_RECIPIENTS * 300) refuse('is too long. Send several messages.');
  return readMailboxes(text, (position) =>
    refuse(
      `has no address as its entry ${position}. Write them as in ada@example.org, "Byron, Ada" <ada@example.org>.`,
    ),
  );
}

function headerText(text: string, name: string): string {
  if (/[^\P{Cc}\t]/u.test(text))
    throw new InvalidInputError(`The input "${name}" holds a line break or a control character. Remove it.`);
  if (text.length > LONGEST_HEADER)
    throw new InvalidInputError(`The input "${name}" is longer than ${LONGEST_HEADER} characters. Shorten it.`);
  return text;
}

function attachmentsIn({ attachments = '' }: Row): { filename: string; content: Buffer; contentType?: string }[] {
  if (attachments === '') return [];
  if (typeof attachments === 'string' || attachments.length > MOST_ATTACHMENTS) {
    throw new InvalidInputError(
      `"attachments" must be a list of up to ${MOST_ATTACHMENTS} rows, with name, content and mediaType.`,
    );
  }
  return attachments.map((row, index) => {
    const refuse = (column: string, cause: string): never => {
      throw new InvalidInputError(`The input "attachments[${index}].${column}" ${cause}`);
    };
    const filename =
      headerText(textInput(row, 'name'), `attachments[${index}].name`) || refuse('name', 'is empty. Give a file name.');
    const [base64, contentType] = [
      textInput(row, 'content').replace(/[\r\n]+/g, ''),
      textInput(row, 'mediaType').trim(),
    ];
    const content = Buffer.from(base64, 'base64');
    // Node's decoder skips whatever is not base64, such as most of a path.
    if (content.toString('base64') !== base64) refuse('content', "is not base64. Give the file's bytes in base64.");
    if (contentType !== '' && (contentType.length > 200 || !MEDIA_TYPE.test(contentType))) {
      refuse('mediaType', 'is not the media type of a file. Give one such as image/png.');
    }
    return { filename, content, contentType: contentType || undefined };
  });
}

/** The message that a call's parameters describe. It throws if one is bad, or if a recipient is not allowed. */
export async function messageOf(
  parameters: Row,
  name: string,
  { from, allowRecipients }: MailConnection,
): Promise<Message> {
  const [to = [], cc = [], bcc = [], replyTo = []] = ['to', 'cc', 'bcc', 'replyTo'].map((each) =>
    mailboxesIn(parameters, each),
  );
  const recipients = [...to, ...cc, ...bcc];
  if (recipients.length === 0) throw new InvalidInputError('The message has no recipient. Give "to", "cc" or "bcc".');
  if (Math.max(recipients.length, replyTo.length) > MOST_RECIPIENTS) {
    throw new InvalidInputError(`The message has more than ${MOST_RECIPIENTS} recipients. Send several.`);
  }
  const [text, html] = [textInput(parameters, 'text'), textInput(parameters, 'html')];
  if (text === '' && html === '') throw new InvalidInputError('The message has no body. Give "text" or "html".');
  const stranger =
    allowRecipients === undefined ? undefined : recipients.find((each) => !isAllowed(each, allowRecipients));
  if (stranger) {
    throw new ForbiddenError(
      `Mail may not go to ${stranger.address}, so nothing was sent. An operator can add it to connections.${name}.allowRecipients.`,
    );
  }
  const subject = headerText(textInput(parameters, 'subject'), 'subject');
  const attachments = attachmentsIn(parameters).map((each) => ({
    ...each,
    contentTransferEncoding: 'base64' as const,
    contentDisposition: 'attachment' as const,
  }));

  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  const root = new MailComposer({
    from,
    to,
    cc,
    replyTo,
    subject,
    text: text || undefined,
    html: html || undefined,
    attachments,
    disableFileAccess: true,
    disableUrlAccess: true,
  }).compile();
  const envelope = { from: from.address, to: [...new Set(recipients.map(({ address }) => address))] };
  return { id: root.messageId(), envelope, bytes: await root.build() };
}
