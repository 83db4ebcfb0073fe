/** An inbound event of the type `id`, which picks instances by their key. */
export const inbound = (id, more) => ({ id, extensionName: id, correlation: `key = ${id}/extendedData/key`, ...more });
export const metric = (id, type, expression, more) => ({ id, type, values: [{ expression }], ...more });
export const keyFrom = (event, more) =>
  metric('key', 'string', `${event}/extendedData/key`, { isPartOfKey: true, ...more });

/** The context `Thing`, which `New` creates and `A`, `B` and `C` reach. */
export const thing = ({ inboundEvents = [], metrics = [], ...more } = {}) => ({
  id: 'Thing',
  inboundEvents: [
    inbound('New', { whenNone: 'createNewContext' }),
    inbound('A'),
    inbound('B'),
    inbound('C'),
    ...inboundEvents,
  ],
  metrics: [keyFrom('New'), ...metrics],
  ...more,
});

export const modelText = (id, ...contexts) => JSON.stringify({ id, contexts }, null, 1);

export const eventText = (extensionName, extendedData, more) =>
  JSON.stringify({ predefinedData: { extensionName, ...more }, extendedData });
