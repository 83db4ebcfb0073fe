import { InvalidInputError, type InputError } from '../../../sdk/index.js';
import type { InputRow } from './rows.js';

const MOST_LISTED = 100;
const MOST_IN_DETAIL = 5;
const LONGEST_NAME_SHOWN = 100;

/** Where a row stands: in which row of which list. It is made text only for a message. */
export interface Position {
  readonly outer?: Position;
  readonly list: string;
  readonly index: number;
}

function pathOf(name: string, position?: Position): string {
  const shown = name.length > LONGEST_NAME_SHOWN ? `${name.slice(0, LONGEST_NAME_SHOWN)}…` : name;
  return position ? `${pathOf(position.list, position.outer)}[${position.index}].${shown}` : shown;
}

/** A refusal of a request's inputs, which keeps those that were right for the checks that are still to come. */
export class InputsRefused extends InvalidInputError {
  constructor(
    message: string,
    errors: { errors: readonly InputError[]; errorCount: number },
    readonly faults: InputFaults,
    readonly accepted: InputRow,
  ) {
    super(message, errors);
    this.name = InvalidInputError.name;
  }
}

/** All that is wrong with one request's inputs. */
export class InputFaults {
  count = 0;
  private readonly listed: { name: string; position?: Position; fault: string }[] = [];

  /** `fault` finishes the sentence "The input …". It is asked only for those that are listed, since it may be dear. */
  add(name: string, position: Position | undefined, fault: () => string): undefined {
    if (this.count++ < MOST_LISTED) this.listed.push({ name, position, fault: fault() });
    return undefined;
  }

  concerns(name: string): boolean {
    return this.listed.some((each) => each.name === name);
  }

  throwIfAny(accepted: InputRow = {}): void {
    if (this.count === 0) return;
    const errors = this.listed.map(({ name, position, fault }) => ({
      input: pathOf(name, position),
      message: `It ${fault}`,
      ...(position && { row: position.index, column: pathOf(name) }),
    }));
    const sentences = this.listed
      .slice(0, MOST_IN_DETAIL)
      .map(({ name, position, fault }) => `The input "${pathOf(name, position)}" ${fault}`);
    if (this.count > MOST_IN_DETAIL) sentences.push(`In all, ${this.count} inputs are wrong.`);
    throw new InputsRefused(sentences.join(' '), { errors, errorCount: this.count }, this, accepted);
  }
}
