// The daemon's documents, as internal/operator/web and control/survey.go write them.

export type Quality = "good" | "fair" | "poor";

export interface MapNode {
  id: string;
  /** The name and the addresses are "" for a node that is known only by its id. */
  name: string;
  ipv4: string;
  ipv6: string;
  reported: boolean;
  released: boolean;
  declined: boolean;
  abridged: boolean;
  disputed: boolean;
  version: string;
  uptime_s: number;
  leaf: boolean;
  serves: string[] | null;
  hosts: number;
  drops: boolean;
}

export interface MapLink {
  source: string;
  target: string;
  medium: string;
  cost_us: number;
  rate_mbit_s: number;
  loss: number;
  quality: Quality;
  backup: boolean;
  one_sided: boolean;
}

export interface Survey {
  self: string;
  complete: boolean;
  nodes: MapNode[];
  links: MapLink[];
}

export interface Hop {
  id: string;
  name: string;
  delay_ms: number;
  measured: boolean;
  /** The nodes before this hop are unknown, and so are its figures. */
  after_gap: boolean;
  loss: number;
  quality: Quality | "";
}

export interface Trace {
  hops: Hop[];
  reached: boolean;
  rtt_ms: number;
  note: string;
  error: string;
}

export interface DoctorFinding {
  check: string;
  severity: "warning" | "error";
  text: string;
  remedy?: string;
}

export interface Health {
  name: string;
  findings: DoctorFinding[];
  passed: number;
}

export interface Envelope<T> {
  tag: string;
  age_s: number;
  pending: boolean;
  error: string;
  /** Absent if there is none yet, or if the request has named its tag. */
  value?: T;
}
