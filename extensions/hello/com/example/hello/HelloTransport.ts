import { localize, type IServiceTransport, type ServiceCall, type ServiceResult } from 'plugbay/sdk';

// Edit a greeting and save: the next call gets it, with no restart.
const GREETINGS = { en: 'Hello', de: 'Hallo', es: 'Hola', fr: 'Bonjour' };

/** Does the work of every description whose transport id is its own. */
export class HelloTransport implements IServiceTransport {
  getId(): string {
    return 'com.example.hello';
  }

  run({ parameters, locale }: ServiceCall): ServiceResult {
    // The description makes "name" mandatory text, and the host has checked that.
    const name = parameters.name as string;
    return { parameters: { greeting: `${localize(GREETINGS, locale)}, ${name}!` } };
  }
}
