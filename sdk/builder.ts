import type {
  Constraints,
  IServiceBinding,
  IServiceDescription,
  IServiceParameter,
  LocalizedText,
  ParameterType,
  ServiceEffect,
} from './description.js';

/** Provided by the host. A catalog refers to it to make descriptions in code. */
export interface IServiceDescriptionBuilderFactory {
  newDescriptionBuilder(): IServiceDescriptionBuilder;
}

/** Builds one description. The setters chain. */
export interface IServiceDescriptionBuilder {
  /** Reads a whole description, mappings included. Throws with the line and cause if it is malformed. */
  parse(xml: string | Uint8Array): IServiceDescription;
  setId(id: string): this;
  setDefaultLocale(locale: string): this;
  setName(locale: string, text: string): this;
  setDescription(locale: string, text: string): this;
  setTransportId(id: string): this;
  setCredentials(providerId: string, properties?: Readonly<Record<string, string>>): this;
  setEffect(effect: ServiceEffect): this;
  /** `instead` says what callers should use. */
  setDeprecated(instead: string): this;
  setInbound(binding: IServiceBinding): this;
  setOutbound(binding: IServiceBinding): this;
  newBindingBuilder(): IServiceBindingBuilder;
  /** Throws if the id or the transport id is missing. */
  getServiceDescription(): IServiceDescription;
}

/** Builds the inputs or the outputs of a description. */
export interface IServiceBindingBuilder {
  addParameter(parameter: IServiceParameter): this;
  newParameterBuilder(): IServiceParameterBuilder;
  getServiceBinding(): IServiceBinding;
}

/** Builds one parameter: an optional `STRING` unless set otherwise. */
export interface IServiceParameterBuilder {
  setId(id: string): this;
  setName(locale: string, text: string): this;
  setDescription(locale: string, text: string): this;
  setMandatory(mandatory: boolean): this;
  setAllowEmpty(allowEmpty: boolean): this;
  setAdvanced(advanced: boolean): this;
  setType(type: ParameterType): this;
  addChoice(value: string, name?: LocalizedText): this;
  setDefault(value: string): this;
  setExample(value: string): this;
  setSecret(secret: boolean): this;
  setNullable(nullable: boolean): this;
  setMediaType(mediaType: string): this;
  setConstraints(constraints: Constraints): this;
  /** Adds a column, which makes this parameter a list. */
  addParameter(column: IServiceParameter): this;
  getServiceParameter(): IServiceParameter;
}
