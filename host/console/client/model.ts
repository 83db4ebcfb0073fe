// What the HTTP API answers, as far as the console reads it.

export interface Session {
  auth: boolean;
  user: { id: string; admin: boolean; anonymous: boolean };
  saving?: { folder: string; refusal?: string };
}

export interface Group {
  id: string;
  name: string;
  serviceCount: number;
}

export interface ServiceSummary {
  id: string;
  name: string;
  description: string;
  group: string;
  status: 'available' | 'unavailable';
  reason?: string;
}

export interface Listing {
  services: ServiceSummary[];
  total: number;
  warnings: string[];
}

export interface Parameter {
  id: string;
  name: string;
  description: string;
  type: string;
  mandatory: boolean;
  advanced: boolean;
  parameters: Parameter[];
}

export interface Service extends ServiceSummary {
  inputs: Parameter[];
  outputs: Parameter[];
}

export type Value = string | Row[];
export interface Row {
  [name: string]: Value;
}

export interface Login {
  username: string;
  password: string;
}

export interface Trace {
  steps: { stage: string; label: string; text: string; line?: number; nearest?: string[]; atMs: number }[];
  timings: Record<string, number>;
}

export interface Reference {
  name: string;
  interface?: string;
  target?: string;
  cardinality: string;
  boundTo: { bundle: string; component: string }[];
  unmet: boolean;
}

export interface Component {
  name: string;
  state: string;
  reason?: string;
  provides: string[];
  references: Reference[];
}

export interface Bundle {
  name: string;
  version: string;
  state: 'active' | 'waiting' | 'failed' | 'disabled';
  location: string;
  shipped: boolean;
  reason?: string;
  error?: string;
  components: Component[];
}

export interface HostStatus {
  bundles: Bundle[];
  problems: { location: string; message: string }[];
}

export interface Diagnosis {
  kind: string;
  name: string;
  state: string;
  detail: string;
  causes: Diagnosis[];
}

export interface Explanation {
  subjects: Diagnosis[];
}

export interface Preview {
  service: Service;
  notes: string[];
  xml?: string;
  fileName?: string;
  sample?: string;
  outputs?: Row;
  trace?: Trace;
}
