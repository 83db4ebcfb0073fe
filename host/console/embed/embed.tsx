// embed.js: the console's form as the custom element <plugbay-form>, for a builder's own page.
import { render } from 'preact';
import type { ServiceDetail } from '../client/model.js';
import controls from '../styles/controls.css';
import fields from '../styles/fields.css';
import own from './embed.css';
import { Form, type Values } from './form.js';
import { request, type Question, type Refusal, type Token } from './request.js';
import { wordsIn, type FormWords } from './words.js';

const PROPERTIES = ['token', 'values', 'hiddenValues', 'words'] as const;
type Settings = { token?: Token; values?: Values; hiddenValues?: Values; words?: Partial<FormWords> };
/** `key` is the service and the language that were asked for. */
type Loaded = { readonly key: string; service?: ServiceDetail; failure?: string };

// A page's content policy may forbid a <style>, but not this.
const sheet = new CSSStyleSheet();
sheet.replaceSync(controls + fields + own);

class PlugbayForm extends HTMLElement {
  static readonly observedAttributes = ['service', 'lang', 'values', 'hidden-values', 'heading'];

  static {
    for (const name of PROPERTIES) {
      Object.defineProperty(this.prototype, name, {
        get(this: PlugbayForm) {
          return this.#settings[name];
        },
        set(this: PlugbayForm, value: never) {
          this.#settings[name] = value;
          // A form that could not be loaded may have lacked just this token.
          if (name === 'token' && !this.#loaded?.service) this.#loaded = undefined;
          this.#updateSoon();
        },
      });
    }
  }

  readonly #root = this.attachShadow({ mode: 'open' });
  readonly #settings: Settings = {};
  #loaded?: Loaded;
  #isDue = false;

  constructor() {
    super();
    this.#root.adoptedStyleSheets = [sheet];
    // What a page has set before this script ran hides the accessors.
    for (const name of PROPERTIES.filter((each) => Object.hasOwn(this, each))) {
      const value: unknown = Reflect.get(this, name);
      Reflect.deleteProperty(this, name);
      Reflect.set(this, name, value);
    }
  }

  connectedCallback(): void {
    this.#updateSoon();
  }

  attributeChangedCallback(): void {
    this.#updateSoon();
  }

  #updateSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    // A page's next script may be about to set the token.
    setTimeout(() => {
      this.#isDue = false;
      if (this.isConnected) this.#update();
    });
  }

  readonly #fire = (type: string, detail: object): boolean =>
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true, cancelable: true }));

  #valuesIn(attribute: string): Values {
    // A number keeps its digits, as its text.
    const exact = (_: string, value: unknown, context?: { source?: string }): unknown =>
      typeof value === 'number' && String(value) !== (context?.source ?? String(value)) ? context?.source : value;
    try {
      return Object(JSON.parse(this.getAttribute(attribute) ?? '{}', exact)) as Values;
    } catch (cause) {
      throw new Error(`The attribute "${attribute}" is not JSON. Write it as '{"name": "value"}'.`, { cause });
    }
  }

  #update(): void {
    const locale = this.closest('[lang]')?.getAttribute('lang') || navigator.language;
    const words = { ...wordsIn(locale), ...this.#settings.words };
    const ask = <T,>(path: string, question: Question): Promise<T> =>
      request(path, question, { token: this.#settings.token, locale, unreachable: words.unreachable });
    const id = this.getAttribute('service');
    if (!id) return render(null, this.#root);
    const key = `${locale} ${id}`;
    if (this.#loaded?.key !== key) {
      const earlier = this.#loaded?.service;
      const loaded: Loaded = (this.#loaded = { key, service: earlier?.id === id ? earlier : undefined });
      const fail = ({ problem }: Refusal): void => {
        if (this.#loaded === loaded) loaded.failure = this.#fire('plugbay-error', problem) ? problem.detail : undefined;
      };
      void ask<ServiceDetail>(encodeURIComponent(id), {})
        .then((service) => void (loaded.service = service), fail)
        .finally(() => this.#updateSoon());
    }
    const { service, failure } = this.#loaded;
    const retry = (): void => {
      this.#loaded = undefined;
      this.#updateSoon();
    };
    const refuse = (message: string): void =>
      render(
        <p part="error" class="error" role="alert">
          {message}{' '}
          <button class="compact" onClick={retry}>
            {words.retry}
          </button>
        </p>,
        this.#root,
      );
    if (!service) return failure === undefined ? render(null, this.#root) : refuse(failure);
    try {
      const { values = this.#valuesIn('values'), hiddenValues = this.#valuesIn('hidden-values') } = this.#settings;
      render(
        <div class="fields">
          {this.hasAttribute('heading') && (
            <h1 part="heading" dir="auto">
              {service.name}
            </h1>
          )}
          {this.hasAttribute('heading') && service.description && <p dir="auto">{service.description}</p>}
          <Form
            key={id}
            service={service}
            values={values}
            hiddenValues={hiddenValues}
            words={words}
            ask={ask}
            fire={this.#fire}
          />
        </div>,
        this.#root,
      );
    } catch (error) {
      refuse((error as Error).message);
    }
  }
}

if (!customElements.get('plugbay-form')) customElements.define('plugbay-form', PlugbayForm);
