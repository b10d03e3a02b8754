import { forceCollide, forceLink, forceManyBody, forceSimulation, forceX, forceY, type SimulationNodeDatum } from "d3-force";
import { hopsFrom, otherEnd, type Mesh, type Node } from "./mesh";

export interface Point {
  x: number;
  y: number;
}

interface Body extends Point, Omit<SimulationNodeDatum, "x" | "y"> {
  id: string;
}

/** The length that a link tends to, in pixels at a scale of 1. */
const linkLength = 60;
/** How many nodes that have left keep their place for a return. */
const maxAbsent = 256;

/** Layout gives each node a place, and never moves one that it has placed: a refresh must not shuffle the picture. */
export class Layout {
  private readonly places = new Map<string, Point>();

  at(id: string): Point {
    return this.places.get(id) ?? { x: 0, y: 0 };
  }

  clear(): void {
    this.places.clear();
  }

  /** Places the nodes that are new. If most are, it starts afresh, with the mesh's long axis upright or not, and returns true. */
  place(mesh: Mesh, upright: boolean): boolean {
    const added = mesh.nodes.filter((n) => !this.places.has(n.id));
    if (added.length === 0) return false;
    const afresh = 2 * added.length >= mesh.nodes.length;
    if (afresh) this.clear();
    const start = afresh ? byLandmarks(mesh, upright) : (node: Node) => this.besideNeighbours(node);
    const bodies = mesh.nodes.map((node): Body => {
      const fixed = this.places.get(node.id);
      return fixed ? { id: node.id, ...fixed, fx: fixed.x, fy: fixed.y } : { id: node.id, ...start(node) };
    });
    relax(bodies, mesh, upright);
    if (this.places.size > mesh.nodes.length + maxAbsent) this.clear();
    for (const { id, x, y } of bodies) this.places.set(id, { x, y });
    return afresh;
  }

  private besideNeighbours(node: Node): Point {
    const known = node.links.flatMap((link) => this.places.get(otherEnd(link, node).id) ?? []);
    const mean = (axis: keyof Point) => known.reduce((sum, p) => sum + p[axis], 0) / Math.max(known.length, 1);
    // A little outward, where there is room.
    return { x: 1.1 * mean("x") + 1, y: 1.1 * mean("y") + 1 };
  }
}

/** Forces alone would leave a large mesh folded over itself. Hop counts from four far corners unfold it first. */
function byLandmarks(mesh: Mesh, upright: boolean): (node: Node) => Point {
  const first = mesh.self ?? mesh.nodes[0];
  if (!first) return () => ({ x: 0, y: 0 });
  const reachable = [...hopsFrom(first).keys()];
  const farthestFrom = (...landmarks: Map<Node, number>[]) => {
    const remoteness = (node: Node) => Math.min(...landmarks.map((hops) => hops.get(node) ?? 0));
    return hopsFrom(reachable.reduce((best, node) => (remoteness(node) > remoteness(best) ? node : best)));
  };
  const east = farthestFrom(hopsFrom(first));
  const west = farthestFrom(east);
  const north = farthestFrom(east, west);
  const south = farthestFrom(north, east, west);
  return (node) => {
    const between = (a: Map<Node, number>, b: Map<Node, number>) => (linkLength / 2) * ((a.get(node) ?? 0) - (b.get(node) ?? 0));
    return upright ? { x: between(north, south), y: between(west, east) } : { x: between(west, east), y: between(north, south) };
  };
}

function relax(bodies: Body[], mesh: Mesh, upright: boolean): void {
  // A pull to the centre shapes a small mesh to the screen, and would buckle a large one.
  const pull = Math.min(1, Math.sqrt(25 / bodies.length));
  const [along, across] = [0.02 * pull, 0.05 * pull];
  const springs = mesh.links.map(({ source, target }) => ({ source, target }));
  forceSimulation(bodies)
    .stop()
    .force("links", forceLink<Body, (typeof springs)[number]>(springs).id((body) => body.id).distance(linkLength).iterations(2))
    .force("spread", forceManyBody().strength(-220).distanceMax(6 * linkLength))
    .force("apart", forceCollide(0.4 * linkLength))
    .force("x", forceX().strength(upright ? across : along))
    .force("y", forceY().strength(upright ? along : across))
    .alphaDecay(0.035)
    .tick(150);
}
