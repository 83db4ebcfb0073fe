import type {
  Constraints,
  IServiceBinding,
  IServiceBindingBuilder,
  IServiceDescription,
  IServiceDescriptionBuilder,
  IServiceDescriptionBuilderFactory,
  IServiceParameter,
  IServiceParameterBuilder,
  LocalizedText,
  ParameterType,
  ServiceEffect,
} from '../../../sdk/index.js';
import { compileMapping } from '../mapping/compile.js';
import { adoptDescription } from '../descriptions/from-code.js';
import { readDescription } from '../descriptions/from-xml.js';

/** The parts that descriptions and parameters share. Each setter replaces `parts`, so a built value never changes. */
class NamedBuilder<Built extends Pick<IServiceParameter, 'id' | 'name' | 'description'>> {
  constructor(protected parts: Built) {}

  protected set(change: Partial<Built>): this {
    this.parts = { ...this.parts, ...change };
    return this;
  }

  setId(id: string): this {
    return this.set({ ...this.parts, id });
  }

  setName(locale: string, text: string): this {
    return this.set({ ...this.parts, name: { ...this.parts.name, [locale]: text } });
  }

  setDescription(locale: string, text: string): this {
    return this.set({ ...this.parts, description: { ...this.parts.description, [locale]: text } });
  }
}

class ParameterBuilder extends NamedBuilder<IServiceParameter> implements IServiceParameterBuilder {
  constructor() {
    super({ id: '', name: {}, description: {}, type: 'STRING', mandatory: false, advanced: false, parameters: [] });
  }

  setMandatory(mandatory: boolean): this {
    return this.set({ mandatory });
  }

  setAllowEmpty(allowEmpty: boolean): this {
    return this.set({ allowEmpty });
  }

  setAdvanced(advanced: boolean): this {
    return this.set({ advanced });
  }

  setType(type: ParameterType): this {
    return this.set({ type });
  }

  addChoice(value: string, name: LocalizedText = {}): this {
    return this.set({ choices: [...(this.parts.choices ?? []), { value, name }] });
  }

  setDefault(value: string): this {
    return this.set({ default: value });
  }

  setExample(example: string): this {
    return this.set({ example });
  }

  setSecret(secret: boolean): this {
    return this.set({ secret });
  }

  setNullable(nullable: boolean): this {
    return this.set({ nullable });
  }

  setMediaType(mediaType: string): this {
    return this.set({ mediaType });
  }

  setConstraints(constraints: Constraints): this {
    return this.set(constraints);
  }

  addParameter(column: IServiceParameter): this {
    return this.set({ type: 'LIST', parameters: [...this.parts.parameters, column] });
  }

  getServiceParameter(): IServiceParameter {
    if (!this.parts.id) throw new TypeError('A parameter has no id. Call setId() before getServiceParameter().');
    return this.parts;
  }
}

class BindingBuilder implements IServiceBindingBuilder {
  private readonly parameters: IServiceParameter[] = [];

  addParameter(parameter: IServiceParameter): this {
    this.parameters.push(parameter);
    return this;
  }

  newParameterBuilder(): IServiceParameterBuilder {
    return new ParameterBuilder();
  }

  getServiceBinding(): IServiceBinding {
    return { parameters: [...this.parameters] };
  }
}

class DescriptionBuilder extends NamedBuilder<IServiceDescription> implements IServiceDescriptionBuilder {
  constructor() {
    const none = { parameters: [] };
    super({ id: '', transportId: '', defaultLocale: 'en', name: {}, description: {}, inbound: none, outbound: none });
  }

  parse(xml: string | Uint8Array): IServiceDescription {
    const { description } = readDescription(xml, { location: 'parsed description' });
    compileMapping(description);
    return description;
  }

  setDefaultLocale(defaultLocale: string): this {
    return this.set({ defaultLocale });
  }

  setTransportId(transportId: string): this {
    return this.set({ transportId });
  }

  setCredentials(providerId: string, properties: Readonly<Record<string, string>> = {}): this {
    return this.set({ credentials: { providerId, properties } });
  }

  setEffect(effect: ServiceEffect): this {
    return this.set({ effect });
  }

  setDeprecated(deprecated: string): this {
    return this.set({ deprecated });
  }

  setInbound(inbound: IServiceBinding): this {
    return this.set({ inbound });
  }

  setOutbound(outbound: IServiceBinding): this {
    return this.set({ outbound });
  }

  newBindingBuilder(): IServiceBindingBuilder {
    return new BindingBuilder();
  }

  getServiceDescription(): IServiceDescription {
    const { id, transportId } = this.parts;
    if (!id) throw new TypeError('A description has no id. Call setId() before getServiceDescription().');
    if (!transportId) throw new TypeError(`The description "${id}" has no transport. Call setTransportId().`);
    return adoptDescription(this.parts);
  }
}

/** What the host provides as `IServiceDescriptionBuilderFactory`. */
export const descriptionBuilderFactory: IServiceDescriptionBuilderFactory = {
  newDescriptionBuilder: () => new DescriptionBuilder(),
};
