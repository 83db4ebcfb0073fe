import {
  ServiceError,
  textInput,
  type IServiceDescription,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import type { Connections } from './databases/connections.js';
import { runPaced } from './databases/paced-run.js';
import { bind, rowOf, whyClash, type Answer, type Bound } from './databases/session.js';
import { FIXED_PARAMETERS, originsOf, parameterFor } from './syntax/parameters.js';
import { statementsOf, USER_INPUTS, type Statement } from './syntax/statements.js';
import { SqlMistake, tokenize, type Dialect } from './syntax/tokens.js';

/** A description's `statement`, read. */
interface Script {
  readonly source: string;
  readonly dialect: Dialect;
  readonly statements: readonly Statement[];
  readonly readsUser: boolean;
  readonly readOnly: boolean;
}

const faulty = ({ id }: IServiceDescription, reason: string): ServiceError =>
  new ServiceError('TRANSPORT_FAILED', `The service "${id}" cannot run: ${reason}`);

function readScript(description: IServiceDescription, source: string, dialect: Dialect): Script {
  let statements: Statement[];
  try {
    statements = statementsOf(tokenize(source, dialect), dialect);
  } catch (error) {
    if (!(error instanceof SqlMistake)) throw error;
    throw faulty(description, `in line ${error.line} of its statement, ${error.message}`);
  }
  if (statements.length === 0) throw faulty(description, 'it has no statement. Map a constant to "statement".');
  const readsUser = statements.some(({ inputs }) => inputs.some((input) => USER_INPUTS.includes(input)));
  const readOnly = description.effect ? description.effect === 'read' : statements.every(({ isSelect }) => isSelect);
  return { source, dialect, statements, readsUser, readOnly };
}

function valueOf(input: string, call: ServiceCall, dialect: Dialect): Bound {
  if (input === 'user.id') return call.user.id;
  if (input === 'user.email') return call.user.email || null;
  const name = parameterFor(input);
  const origin = originsOf(call.description).get(name);
  if (!Object.hasOwn(call.parameters, name)) {
    if (origin || call.nulls?.includes(name)) return null;
    throw faulty(call.description, `its statement reads :${input}, which nothing sets. Map a value to "${name}".`);
  }
  const text = textInput(call.parameters, name);
  return text === '' && origin?.emptyIfAbsent ? null : bind(input, text, origin?.type, dialect);
}

function outputsOf({ columns, rows, count, truncated }: Answer, returnsOne: boolean): Record<string, unknown> {
  if (returnsOne) return Object.assign(rowOf(columns, rows[0]), { found: rows.length > 0 });
  return { rows: rows.map((cells) => rowOf(columns, cells)), count, truncated };
}

/** `SQLServiceTransport`: the statements of a description, as one transaction. */
export class SqlTransport implements IServiceTransport {
  /** Set by the host. */
  connections!: Connections;
  readonly #scripts = new WeakMap<IServiceDescription, Script>();

  getId(): string {
    return 'SQLServiceTransport';
  }

  getMetadata(): TransportMetadata {
    // It names no `parameters`, since it reads whichever its statement names.
    return { fixedParameters: FIXED_PARAMETERS };
  }

  run(call: ServiceCall): Promise<ServiceResult> {
    const { description, parameters } = call;
    const connection = textInput(parameters, 'connection').trim();
    if (connection === '') throw faulty(description, 'it names no connection. Map a constant to "connection".');
    const returns = textInput(parameters, 'returns').trim().toLowerCase();
    if (!['', 'one', 'many'].includes(returns)) throw faulty(description, 'its "returns" is unknown. Use one or many.');
    const returnsOne = returns === 'one';
    const repeatable = this.#script(call, this.connections.settings(connection).dialect).readOnly;

    return this.connections.pool(connection).use(call, repeatable, async (session, { dialect, maxRows }) => {
      const script = this.#script(call, dialect);
      const steps = script.statements.map(({ text, inputs }) => ({
        text,
        inputs,
        values: inputs.map((input) => valueOf(input, call, dialect)),
      }));
      const job = {
        steps,
        readOnly: script.readOnly,
        maxRows: returnsOne ? 1 : maxRows,
        maxBytes: call.maxResponseBytes,
      };
      try {
        const answer = await runPaced(session, job, call);
        const clash = whyClash(answer.columns, returnsOne ? ['found'] : []);
        if (clash)
          throw new ServiceError('MAPPING_FAILED', `The statement of "${description.id}" has run, but ${clash}`);
        return { parameters: outputsOf(answer, returnsOne), readsUser: script.readsUser };
      } finally {
        if (script.statements.some(({ altersSession }) => altersSession)) session.close();
      }
    });
  }

  #script({ description, parameters }: ServiceCall, dialect: Dialect): Script {
    const source = textInput(parameters, 'statement');
    let script = this.#scripts.get(description);
    if (script?.source !== source || script.dialect !== dialect) {
      this.#scripts.set(description, (script = readScript(description, source, dialect)));
    }
    return script;
  }
}
