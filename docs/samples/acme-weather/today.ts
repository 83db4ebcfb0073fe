import { defineService, InvalidInputError, ServiceError } from 'plugbay/sdk';

export default defineService({
  id: 'weather_today',
  name: "Today's weather",
  effect: 'read',
  inputs: { city: 'string' },
  outputs: { temperature: 'string' },
  async run({ city }, _call, { connection, invoke }) {
    const answer = await connection('weather').fetch(`/today?${new URLSearchParams({ city }).toString()}`);
    if (answer.status === 404) throw new InvalidInputError(`There is no forecast for "${city}".`);
    if (!answer.ok) throw new ServiceError('TRANSPORT_FAILED', `The weather service answered ${answer.status}.`);
    const { celsius } = (await answer.json()) as { celsius: number };
    const { text } = await invoke('format.mask', { value: celsius, mask: '0.0' });
    return { temperature: `${text as string} °C` };
  },
});
