import type { MapLink, MapNode, Survey } from "./api";

export interface Node extends MapNode {
  /** The name, or else the start of the id. */
  label: string;
  self: boolean;
  subnets: string[];
  links: Link[];
  /** The fewest links between the serving node and this one, or Infinity. */
  hops: number;
}

export interface Link extends MapLink {
  from: Node;
  to: Node;
}

/** Mesh is a survey with its ids resolved. */
export class Mesh {
  /** The serving node comes first, and the rest by name. */
  readonly nodes: Node[];
  readonly links: Link[] = [];
  readonly self: Node | undefined;
  readonly complete: boolean;
  private readonly byID: Map<string, Node>;

  constructor(survey: Survey) {
    const alphabet = new Intl.Collator("en", { numeric: true });
    this.nodes = survey.nodes
      .map((n) => ({ ...n, label: n.name || n.id.slice(0, 8), self: n.id === survey.self, subnets: n.serves ?? [], links: [], hops: Infinity }))
      .sort((a, b) => Number(b.self) - Number(a.self) || alphabet.compare(a.label, b.label) || alphabet.compare(a.id, b.id));
    this.complete = survey.complete;
    this.byID = new Map(this.nodes.map((n) => [n.id, n]));
    this.self = this.node(survey.self);
    for (const stated of survey.links) {
      const [from, to] = [this.node(stated.source), this.node(stated.target)];
      if (!from || !to || from === to) continue;
      const link = { ...stated, from, to };
      for (const list of [this.links, from.links, to.links]) list.push(link);
    }
    if (this.self) for (const [node, hops] of hopsFrom(this.self)) node.hops = hops;
  }

  node(id: string): Node | undefined {
    return this.byID.get(id);
  }
}

export function otherEnd(link: Link, node: Node): Node {
  return link.from === node ? link.to : link.from;
}

/** Returns the nodes that links join to start, the nearest first. */
export function hopsFrom(start: Node): Map<Node, number> {
  const found = new Map([[start, 0]]);
  for (const [node, hops] of found) {
    for (const link of node.links) {
      const next = otherEnd(link, node);
      if (!found.has(next)) found.set(next, hops + 1);
    }
  }
  return found;
}

export function isGateway(node: Node): boolean {
  return node.subnets.length > 0;
}

export function isDefaultRoute(subnet: string): boolean {
  return subnet.endsWith("/0");
}

/** Whether a link's other end has listed all its links, and left this one out. */
export function isUnconfirmed(link: Link): boolean {
  return link.one_sided && link.to.reported && !link.to.abridged;
}
