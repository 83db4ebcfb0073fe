/** Text by locale, such as `{ en: 'Rates', 'de-AT': 'Kurse' }`. Read it with `localize`. */
export type LocalizedText = Readonly<Record<string, string>>;

/**
 * The type of a parameter. Inputs are checked against it; outputs are not. A `BINARY` value is base64 text, and a
 * `JSON` value is JSON text. Later releases may add types.
 */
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
  | 'BINARY'
  | 'JSON'
  | 'LIST';

/** What a call does at the far side: it changes nothing, it may safely be repeated, or it may not. */
export type ServiceEffect = 'read' | 'idempotent' | 'write';

/** One of the values that an input allows. */
export interface ParameterChoice {
  readonly value: string;
  readonly name: LocalizedText;
  /** For an output: this value is bad news, or a doubt, which a form shows above the result with its row's `reason`. */
  readonly tone?: 'bad' | 'warn';
}

/** Where an input gets its choices: from the rows of a list that another service gives. */
export interface ChoicesFrom {
  readonly service: string;
  /** For each input of that service, the input of this one that gives its value. A column looks in its own row first. */
  readonly with?: Readonly<Record<string, string>>;
  /** Values for other inputs of that service. Callers are not shown them. */
  readonly fixed?: Readonly<Record<string, string>>;
  /** Its output that is the list. */
  readonly list: string;
  /** The columns with the value, and with the words for people. */
  readonly value: string;
  readonly label?: string;
}

/** What an input's value must be like, besides its type. */
export interface Constraints {
  /** A regular expression in RE2's syntax. It may match anywhere, so put `^` and `$` around one for the whole text. */
  readonly pattern?: string;
  /** The least and the greatest number. As text, it keeps all its digits. */
  readonly minimum?: number | string;
  readonly maximum?: number | string;
  /** The characters of a text, or the rows of a list. */
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly choicesFrom?: ChoicesFrom;
}

/** An input, an output, or a column of a list. */
export interface IServiceParameter extends Constraints {
  readonly id: string;
  readonly name: LocalizedText;
  readonly description: LocalizedText;
  readonly type: ParameterType;
  /** The input must be given, and unless it has `allowEmpty`, it must not be empty. */
  readonly mandatory: boolean;
  /** A mandatory input need only be present: `""` will do for a `STRING`, and `[]` for a `LIST`. */
  readonly allowEmpty?: boolean;
  readonly advanced: boolean;
  /** The columns of a `LIST`; otherwise empty. */
  readonly parameters: readonly IServiceParameter[];
  /** The only values that an input takes. For an output they only give its values names. */
  readonly choices?: readonly ParameterChoice[];
  /** Its constraints are shown to callers, but it is left to the far side to enforce them. */
  readonly advisory?: boolean;
  /** Used when the caller leaves the input out. */
  readonly default?: string;
  /** Shown to callers, and never sent. */
  readonly example?: string;
  /** The input's value is masked in traces and logs. */
  readonly secret?: boolean;
  /** The input takes `null` as a value of its own. Otherwise `null` means that it is absent. */
  readonly nullable?: boolean;
  /** For a `JSON` value that may be a string: a caller gives and gets a string as it is, and not as JSON text. */
  readonly plainStrings?: boolean;
  /** A `DATE` or `DATETIME` input is sent as RFC 3339 has it, so a time without its zone is refused. */
  readonly rfc3339?: boolean;
  /** The output is left out of an answer where it would be `""` or null. */
  readonly omitEmpty?: boolean;
  /** What the bytes of a `BINARY` value are, such as `image/png`. */
  readonly mediaType?: string;
  /** For showing a number to people: the fewest digits after its point, and the unit that follows it. */
  readonly decimals?: number;
  readonly unit?: string;
}

/** One `<mapping>` element, with its attributes as they were written. */
export interface IServiceMapping {
  readonly source?: string;
  readonly sourceType?: string;
  readonly sourceRef?: string;
  readonly target?: string;
  readonly targetType?: string;
  readonly targetRef?: string;
  /** For this mapping and all below it: an absent value is written as `empty` (the default), or not at all (`omit`). */
  readonly ifAbsent?: string;
  /** What the value must be like: for a JSON answer `shape` or `keys`, for markup `elements`, for a flattened object `given`. */
  readonly expect?: string;
  /** It writes only a `null`, in XML only where the `parent` of its target is sent anyway, or `never`. */
  readonly when?: string;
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

/** One step of a service that is made of calls to others, as it is shown to the service's team. */
export interface StepOutline {
  readonly id: string;
  /** The ids of the service that it calls, and of the one that takes that back. */
  readonly service: string;
  readonly undo?: string;
  /** When it runs, and for which rows, as its author wrote that. */
  readonly condition?: string;
  readonly forEach?: string;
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
  /** Unknown unless given. */
  readonly effect?: ServiceEffect;
  /** What to use instead. The service still runs. */
  readonly deprecated?: string;
  /** Hidden from all but admins, until a rule in the configuration opens it. */
  readonly adminOnly?: boolean;
  /** Only for a service that its reader derives. Its transport tells of each with `reportStep`. */
  readonly steps?: readonly StepOutline[];
  /** The file that it was read from, for messages. */
  readonly location?: string;
}
