/** Text by locale, such as `{ en: 'Rates', 'de-AT': 'Kurse' }`. Read it with `localize`. */
export type LocalizedText = Readonly<Record<string, string>>;

/** The type of a parameter. Inputs are checked against it; outputs are not. */
export type ParameterType =
  | 'STRING'
  | 'BOOLEAN'
  | 'INTEGER'
  | 'DECIMAL'
  | 'FLOAT'
  | 'DOUBLE'
  | 'DATE'
  | 'TIME'
  | 'DATETIME'
  | 'DURATION'
  | 'LIST';

/** An input, an output, or a column of a list. */
export interface IServiceParameter {
  readonly id: string;
  readonly name: LocalizedText;
  readonly description: LocalizedText;
  readonly type: ParameterType;
  readonly mandatory: boolean;
  readonly advanced: boolean;
  /** The columns of a `LIST`; otherwise empty. */
  readonly parameters: readonly IServiceParameter[];
}

/** One `<mapping>` element, with its attributes as they were written. */
export interface IServiceMapping {
  readonly source?: string;
  readonly sourceType?: string;
  readonly sourceRef?: string;
  readonly target?: string;
  readonly targetType?: string;
  readonly targetRef?: string;
  /** The namespace prefixes in scope, for the refs. */
  readonly namespaces?: Readonly<Record<string, string>>;
  readonly line?: number;
  readonly mappings: readonly IServiceMapping[];
}

/** One side of a service. With no `mapping`, values pass by name. */
export interface IServiceBinding {
  readonly parameters: readonly IServiceParameter[];
  readonly constants?: Readonly<Record<string, string>>;
  readonly mapping?: IServiceMapping;
}

/** A service: plain, immutable data that mirrors the XML. */
export interface IServiceDescription {
  readonly id: string;
  readonly transportId: string;
  readonly defaultLocale: string;
  readonly name: LocalizedText;
  readonly description: LocalizedText;
  readonly credentials?: { readonly providerId: string; readonly properties: Readonly<Record<string, string>> };
  readonly inbound: IServiceBinding;
  readonly outbound: IServiceBinding;
  /** Hidden from all but admins, until a rule in the configuration opens it. */
  readonly adminOnly?: boolean;
  /** The file that it was read from, for messages. */
  readonly location?: string;
}
