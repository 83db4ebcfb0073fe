import { isDeepStrictEqual } from 'node:util';
import {
  ServiceError,
  textInput,
  type IServiceDescription,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { refuseUnseenCut } from './cut-rows.js';
import type { Connections } from './databases/connections.js';
import { rowOf, whyClash, type Answer, type Shape, type Step } from './databases/session.js';
import { transact } from './databases/transaction.js';
import { misreadBy, shapesIn } from './files/shapes.js';
import { faulty, stepOf } from './steps.js';
import { FIXED_PARAMETERS } from './syntax/parameters.js';
import { statementsOf, USER_INPUTS, type Statement } from './syntax/statements.js';
import { SqlMistake, tokenize, type Dialect } from './syntax/tokens.js';
import { quotedPlaceholders } from './syntax/placeholders.js';

/** A description's `statement`, read. */
interface Script {
  readonly source: string;
  readonly dialect: Dialect;
  readonly statements: readonly Statement[];
  /** What the database said of them when their file was read. A description in XML has none. */
  readonly shapes: readonly Shape[];
  readonly readsUser: boolean;
  readonly readOnly: boolean;
}

function readScript(description: IServiceDescription, source: string, dialect: Dialect): Script {
  try {
    const statements = statementsOf(tokenize(source, dialect), dialect);
    if (statements.length === 0) throw faulty(description, 'it has no statement. Map a constant to "statement".');
    const readsUser = statements.some(({ inputs }) => inputs.some((input) => USER_INPUTS.includes(input)));
    const readOnly = description.effect ? description.effect === 'read' : statements.every(({ isSelect }) => isSelect);
    if (!readOnly) for (const mistake of quotedPlaceholders(statements)) throw mistake;
    return { source, dialect, statements, shapes: shapesIn(description), readsUser, readOnly };
  } catch (error) {
    if (!(error instanceof SqlMistake)) throw error;
    throw faulty(description, `in line ${error.line} of its statement, ${error.message}`);
  }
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
    return { fixedParameters: FIXED_PARAMETERS, connectionParameters: { connection: '' } };
  }

  run(call: ServiceCall): Promise<ServiceResult> {
    const { description, parameters } = call;
    const connection = textInput(parameters, 'connection').trim();
    if (connection === '') throw faulty(description, 'it names no connection. Map a constant to "connection".');
    const returns = textInput(parameters, 'returns').trim().toLowerCase();
    if (!['', 'one', 'many'].includes(returns)) throw faulty(description, 'its "returns" is unknown. Use one or many.');
    const returnsOne = returns === 'one';
    const check = (answer: Answer): void => {
      if (!returnsOne)
        refuseUnseenCut(description, answer, answer.count > answer.rows.length ? ['rows'] : ['rows', 'count']);
      const clash = whyClash(answer.columns, returnsOne ? ['found'] : []);
      if (clash)
        throw new ServiceError('MAPPING_FAILED', `The service "${description.id}" cannot answer, since ${clash}`);
    };

    return this.connections.use(connection, call, async (session, { dialect, maxRows }) => {
      const { statements, shapes, readOnly, readsUser } = this.#script(call, dialect);
      const plans = statements.map((statement, at) => async (): Promise<Step> => {
        const shape = await session.describe(statement);
        this.#compare(description, statement, shapes[at], shape);
        return stepOf(statement, shape, call, dialect);
      });
      const answer = await transact(session, { plans, readOnly, maxRows: returnsOne ? 1 : maxRows, check }, call);
      return { parameters: outputsOf(answer, returnsOne), readsUser, mayHaveChanged: !readOnly };
    });
  }

  testConnection(name: string, call: ServiceCall): Promise<boolean> {
    return this.connections.test(name, call);
  }

  /** Has the file read again if its tables have changed. Meanwhile a call runs only if no value would be misread. */
  #compare(description: IServiceDescription, statement: Statement, described: Shape | undefined, now: Shape): void {
    if (!described || isDeepStrictEqual(described, now)) return;
    this.connections.tables.reportChange(description.location);
    const culprit = misreadBy(statement, described, now);
    if (culprit === undefined) return;
    throw new ServiceError(
      'SERVICE_UNAVAILABLE',
      `The database has changed ${culprit} of "${description.id}", which is being described anew. ` +
        'If this lasts, an admin can see why under "problems".',
    );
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
