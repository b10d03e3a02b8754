// How figures and nodes are put into words.
import { isDefaultRoute, isGateway, type Link, type Node } from "./mesh";

export function count(n: number, thing: string): string {
  return `${n} ${thing}${n === 1 ? "" : "s"}`;
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

export function milliseconds(ms: number): string {
  return ms < 0.05 ? "<0.1 ms" : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
}

export function loss(share: number): string {
  return share < 0.005 ? "no loss" : `${Math.round(100 * share)}% loss`;
}

function rate(mbits: number): string {
  return mbits >= 1000 ? `${Number((mbits / 1000).toFixed(1))} Gbit/s` : `${Number(mbits.toFixed(mbits < 10 ? 1 : 0))} Mbit/s`;
}

export function sentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}

/** Joins the parts that there are. */
export function series(...parts: (string | false)[]): string {
  return parts.filter(Boolean).join(" · ");
}

export function linkFigures(link: Link): string {
  return series(
    link.medium === "udp" ? "over UDP" : link.medium,
    link.rate_mbit_s > 0 && rate(link.rate_mbit_s),
    loss(link.loss),
    link.backup ? "backup" : `cost ${link.cost_us} µs`,
  );
}

export function distance(node: Node): string {
  if (node.self) return "";
  if (node.hops === Infinity) return "no known link";
  return node.hops === 1 ? "neighbour" : `${node.hops} hops`;
}

export interface Trait {
  text: string;
  tone: "accent" | "gateway" | "bad" | "plain";
}

/** What sets a node apart. The search finds these words too. */
export function traits(node: Node): Trait[] {
  const all: [boolean, string, Trait["tone"]][] = [
    [node.self, "this node", "accent"],
    [node.drops, "drops traffic", "bad"],
    [node.disputed, "disputed", "bad"],
    [isGateway(node), node.subnets.some(isDefaultRoute) ? "internet gateway" : "gateway", "gateway"],
    [!node.reported, node.released ? "old release" : "no report", "plain"],
    [node.leaf, "leaf", "plain"],
    [node.hosts > 0, count(node.hosts, "host"), "plain"],
  ];
  return all.filter(([holds]) => holds).map(([, text, tone]) => ({ text, tone }));
}
