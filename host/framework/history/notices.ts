// What replicas tell each other if they share only the first watched folder. Each notice is a hidden file there.
import { createHmac, timingSafeEqual } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { Subject } from '../../reporting/problems.js';
import {
  announcement,
  announcementOf,
  FORMAT,
  question,
  questionOf,
  QUESTIONS,
  type Announcement,
  type Question,
} from './record.js';
import { HistoryStore } from './store.js';

function sealOf(secret: string, { kind, name }: Subject, { id, by, at }: Announcement): Buffer {
  return createHmac('sha256', secret)
    .update(JSON.stringify(['announcement', kind, name, id, by, at]))
    .digest();
}

export class Notices {
  private readonly store: HistoryStore;

  constructor(
    private readonly folder: string,
    private readonly secrets: () => readonly string[],
  ) {
    this.store = new HistoryStore(folder);
  }

  /** Says that the version `id` is live on a replica, so that the others follow. */
  announce(subject: Subject, id: string, by: string, at: string): Promise<void> {
    const given: Announcement = { format: FORMAT, id, by, at };
    const [secret] = this.secrets();
    const seal = secret && sealOf(secret, subject, given).toString('hex');
    return this.store.write(announcementOf(subject), { ...given, seal });
  }

  /** The same in answer to a question. Whoever can write to the folder can ask one, so the answer has no seal. */
  answer(subject: Subject, id: string, by: string): Promise<void> {
    const given: Announcement = { format: FORMAT, id, by, at: new Date().toISOString() };
    return this.store.write(announcementOf(subject), given);
  }

  announced(subject: Subject): Announcement | undefined {
    return this.store.readNow(announcementOf(subject), announcement);
  }

  /** Only if a replica wrote it, and not just someone who can write to the folder. */
  sealed(subject: Subject): Announcement | undefined {
    const found = this.announced(subject);
    const seal = found?.seal && Buffer.from(found.seal, 'hex');
    const isSealed = seal && this.secrets().some((secret) => timingSafeEqual(seal, sealOf(secret, subject, found)));
    return isSealed ? found : undefined;
  }

  /** Asks whether any replica runs the version `id`, which this one holds back. */
  async ask(subject: Subject, id: string): Promise<void> {
    if (this.store.readNow(questionOf(subject), question)?.id === id) return;
    await this.store.write(questionOf(subject), { format: FORMAT, ...subject, id } satisfies Question);
  }

  async questions(): Promise<Question[]> {
    const names = await this.store.list(QUESTIONS);
    return names.flatMap((name) => this.store.readNow(`${QUESTIONS}/${name}`, question) ?? []);
  }

  async withdraw(subject: Subject): Promise<void> {
    await this.store.remove(questionOf(subject));
    // This fails, as it should, while another question is open.
    await fs.rmdir(path.join(this.folder, QUESTIONS)).catch(() => {});
  }
}
