import * as z from 'zod';
import {
  CARDINALITIES,
  COLLECTION_TYPES,
  CONFIGURATION_POLICIES,
  FIELD_OPTIONS,
  MAX_PARAMETER,
  POLICIES,
  POLICY_OPTIONS,
  UPDATE_MODES,
} from './declaration.js';

const name = z.string().min(1);
const method = (when: string): z.ZodOptional<z.ZodString> => name.optional().describe(`The method to call ${when}.`);
const range = z.string().describe('A version range as npm writes it, such as ^1.2.0.');
const requirements = z.record(
  name,
  z.union([range, z.strictObject({ version: range.optional(), optional: z.boolean().optional() })]),
);

export const referenceSchema = z.strictObject({
  name: name.optional().describe('The name that @inject and NAME.target use. Default: the interface.'),
  interface: name.describe('The interface that the service must provide.'),
  cardinality: z.enum(CARDINALITIES).optional().describe('How many services it needs and takes. Default: 1..1.'),
  policy: z
    .enum(POLICIES)
    .optional()
    .describe('On a change, static (the default) renews the component; dynamic rebinds.'),
  policyOption: z.enum(POLICY_OPTIONS).optional().describe('Greedy moves to a better service. Default: reluctant.'),
  target: z.string().optional().describe("A filter over the service's properties, such as (region=eu)."),
  bind: method('with each service that is bound'),
  unbind: method('with each service that is unbound'),
  updated: method("when a bound service's properties change"),
  field: name.optional().describe('The field to set.'),
  fieldOption: z
    .enum(FIELD_OPTIONS)
    .optional()
    .describe("Whether the field's array is replaced (the default) or changed."),
  fieldCollectionType: z
    .enum(COLLECTION_TYPES)
    .optional()
    .describe('What is injected for each service. Default: service.'),
  parameter: z.int().min(0).max(MAX_PARAMETER).optional().describe("Its position among the constructor's arguments."),
});

export const componentSchema = z.strictObject({
  name: name.describe('Its name in the configuration and in diagnoses.'),
  module: name.describe("Its source file, from the bundle's root."),
  export: name.optional().describe('The export that is its class. Default: the default export.'),
  provides: z.array(name).optional().describe('The interfaces under which it is published.'),
  properties: z
    .record(z.string(), z.unknown())
    .optional()
    .describe('Its properties, which the configuration overrides.'),
  references: z.array(referenceSchema).optional().describe('The services that it uses.'),
  enabled: z.boolean().optional().describe('Default: true.'),
  immediate: z.boolean().optional().describe('Activate before first use. Default: only if it provides nothing.'),
  configurationPolicy: z
    .enum(CONFIGURATION_POLICIES)
    .optional()
    .describe('Whether it needs a configuration. Default: optional.'),
  configurationPid: z
    .union([name, z.array(name)])
    .optional()
    .describe('Its keys under "components". Default: its name.'),
  activate: method('once it is bound. Default: activate'),
  deactivate: method('when it stops. Default: deactivate'),
  modified: method('when its configuration changes'),
});

const names = (what: string, entry = name): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(entry).optional().describe(what);

export const permissionsSchema = z.strictObject({
  connections: names('The connections and aliases that it uses. It never sees their logins.'),
  origins: names(
    'The origins that it reaches with no stored login.',
    name.regex(
      /^[a-z][\w+.-]*:\/\/[^\s/?#@]+\/?$/i,
      'it must be an origin with no path, such as "https://api.example.com"',
    ),
  ),
  services: names(
    'The services that it calls, besides its own. A name may end in "*".',
    name.regex(/^[^*]*\*?$/, 'a "*" may stand only at the end of a name'),
  ),
  secrets: names('The entries of "secrets" and "values" that it reads.'),
  interfaces: names('The further interfaces that it provides or refers to, and the packages that it imports.'),
});

/** The `plugbay` key of a bundle's package.json, without the keys that extenders claim. */
export const plugbaySchema = z.strictObject({
  components: z.array(componentSchema).optional().describe('The classes that the host makes, wires and publishes.'),
  exports: z.record(name, name).optional().describe('Code shared with other bundles: package name to source file.'),
  imports: requirements.optional().describe("Other bundles' exports that it imports: package name to version range."),
  requiredBundles: requirements.optional().describe('Bundles to wait for: name to version range.'),
  external: z.array(name).optional().describe('Packages that Node loads as they are, instead of being compiled in.'),
  permissions: permissionsSchema.optional().describe('What it needs to be granted where it is confined.'),
  update: z.enum(UPDATE_MODES).optional().describe('stop-first is for a bundle that owns a port or a lock.'),
});
