/** An RFC 1960 filter over a service's properties. */
export interface Filter {
  readonly text: string;
  matches(properties: Readonly<Record<string, unknown>>): boolean;
}
