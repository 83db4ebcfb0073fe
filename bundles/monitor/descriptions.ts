import { ServiceError, type IServiceDescription, type IServiceParameter, type ParameterType } from 'plugbay/sdk';
import type { Context, Model } from './model/model.js';

export const TRANSPORT_ID = 'MonitorServiceTransport';
export const SEND_EVENT = 'monitor.send-event';
export const FAILED_EVENTS = 'monitor.failed-events';

type Parameters = readonly IServiceParameter[];

function parameter(
  id: string,
  type: ParameterType,
  description: string,
  more?: Partial<IServiceParameter>,
): IServiceParameter {
  const texts = { name: { en: id }, description: { en: description } };
  return { id, type, ...texts, mandatory: false, advanced: false, parameters: [], ...more };
}

function service(
  id: string,
  name: string,
  description: string,
  inputs: Parameters,
  outputs: Parameters,
): IServiceDescription {
  return {
    ...{ id, transportId: TRANSPORT_ID, adminOnly: true },
    effect: id === SEND_EVENT ? 'write' : 'read',
    ...{ defaultLocale: 'en', name: { en: name }, description: { en: description } },
    ...{ inbound: { parameters: inputs }, outbound: { parameters: outputs } },
  };
}

const named = (en: string): Pick<IServiceParameter, 'name'> => ({ name: { en } });

const PAGING = [
  parameter('limit', 'INTEGER', 'The most rows to give: 1000 unless given.', {
    ...named('Rows per page'),
    example: '1000',
  }),
  parameter('offset', 'INTEGER', 'How many rows to skip.', { ...named('Rows to skip'), advanced: true, example: '0' }),
];

/** The services that belong to no one model. */
export const commonServices = (example?: string): readonly IServiceDescription[] => [
  service(
    SEND_EVENT,
    'Send an event',
    'Gives an event to the monitor models, and answers once its effect is stored.',
    [parameter('event', 'STRING', 'JSON or XML, with predefinedData and extendedData.', { mandatory: true, example })],
    [
      parameter('delivered', 'INTEGER', 'How many instances it reached.'),
      parameter('note', 'STRING', 'Why it reached none. Otherwise it is empty.'),
    ],
  ),
  service(FAILED_EVENTS, 'Failed events', 'The events that were rolled back, newest first.', PAGING, [
    parameter('events', 'LIST', 'One row for each failure.', {
      parameters: [
        parameter('time', 'DATETIME', 'When it failed.'),
        parameter('event', 'STRING', 'The event, as it was sent.'),
        parameter('reason', 'STRING', 'Why it failed.'),
      ],
    }),
    parameter(
      'droppedCalls',
      'INTEGER',
      'The plugbay.call events that this host has dropped since the monitor started.',
    ),
  ]),
];

/** What those services answer until there is a model. */
export const noModel = (): ServiceError =>
  new ServiceError(
    'SERVICE_UNAVAILABLE',
    'The monitor has no model that runs. Put a *.monitor.yaml file in a watched folder; "plugbay bundles" says why one was refused.',
  );

export const serviceIdOf = ({ modelId, id }: Context): string => `monitor.${modelId}.${id}`;

/** A caller may send `""` for an input that it leaves blank. */
const choicesOf = (blank: string, names: readonly { id: string; name: string }[]): IServiceParameter['choices'] =>
  [{ id: '', name: blank }, ...names].map(({ id, name }) => ({ value: id, ...named(name) }));

const ORDERS = [
  { id: 'asc', name: 'Lowest or oldest first' },
  { id: 'desc', name: 'Highest or newest first' },
];

export function describeContext(model: Model, context: Context): IServiceDescription {
  const sortable = context.columns.filter(({ isSortable }) => isSortable);
  const columns = context.columns.map((column) =>
    parameter(column.id, column.type.toUpperCase() as ParameterType, column.description, {
      ...named(column.name),
      advanced: column.hidden,
      ...(column.kind === 'metric' && column.shown),
    }),
  );
  return service(
    serviceIdOf(context),
    `${model.name}: ${context.name}`,
    context.description || `The instances of ${context.name}, live and ended.`,
    [
      parameter('sortBy', 'STRING', '', { ...named('Sort by'), choices: choicesOf('Age', sortable) }),
      parameter('order', 'STRING', '', { ...named('Direction'), choices: choicesOf('', ORDERS) }),
      ...PAGING,
      parameter('includeHidden', 'BOOLEAN', '', { ...named('Show hidden columns'), advanced: true }),
    ],
    [
      parameter('total', 'INTEGER', 'How many instances there are, on all pages.', named('Number of rows')),
      parameter('instances', 'LIST', 'One row for each instance.', { ...named(context.name), parameters: columns }),
    ],
  );
}
