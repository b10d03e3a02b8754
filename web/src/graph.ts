import { Camera } from "./camera";
import { shape } from "./dom";
import { placeLabels } from "./labels";
import { Layout, type Point } from "./layout";
import { otherEnd, type Link, type Mesh, type Node } from "./mesh";
import { kindOf, nodeSign, oneSidedSign } from "./symbols";

/** What the viewer is looking at. */
export interface Emphasis {
  selected: Node | undefined;
  /** From the serving node to the selected one, or as far as it goes. */
  path: Node[];
  /** The search's results, while there is a search. */
  matches: Set<Node> | undefined;
}

interface NodeMark {
  node: Node;
  sign: SVGGElement;
  name: SVGTextElement;
  nameWidth: number;
  /** Which names get room first. */
  rank: number;
}

interface LinkMark {
  link: Link;
  line: SVGPathElement;
  arrow: SVGPathElement | undefined;
  /** How many links between the same two nodes come before it. */
  lane: number;
}

const maxNameLength = 20;
/** How far from a node a finger may land, in pixels. */
const reach = 26;
/** From this rank on, a name is shown even in a crowd. */
const insistentRank = 100;
/** Below this scale the map is an overview, with smaller signs and fewer names. */
const crowdedSize = 0.6;

/** Graph draws the mesh. Signs and names keep their size under zoom, so zooming in makes room. */
export class Graph {
  readonly camera: Camera;
  private readonly layout = new Layout();
  private readonly layers = { route: shape("path", { class: "route" }), links: shape("g", {}), signs: shape("g", {}), names: shape("g", {}) };
  private readonly ruler = document.createElement("canvas").getContext("2d");
  private mesh: Mesh | undefined;
  private nodes: NodeMark[] = [];
  private links: LinkMark[] = [];
  private path: Node[] = [];
  private frameRequest = 0;

  constructor(
    private readonly svg: SVGSVGElement,
    pick: (node: Node | undefined) => void,
  ) {
    svg.append(this.layers.route, this.layers.links, this.layers.signs, this.layers.names);
    if (this.ruler) this.ruler.font = `600 12px ${getComputedStyle(svg).fontFamily}`;
    this.camera = new Camera(svg, () => this.drawSoon());
    svg.addEventListener("click", (event) => pick(this.nodeAt(event)));
    svg.addEventListener("mousemove", (event) => this.hover(this.nodeAt(event)));
  }

  show(mesh: Mesh, emphasis: Emphasis): void {
    if (mesh !== this.mesh) this.build(mesh);
    this.emphasise(emphasis);
    this.draw();
  }

  showAll(): void {
    this.camera.frame(this.placesOf(this.mesh?.nodes ?? []));
  }

  /** Moves the camera only if it must, or if the nodes would be too close to tell apart. */
  bringIntoView(nodes: Node[]): void {
    const places = this.placesOf(nodes);
    const crowded = this.camera.scale < crowdedSize && !this.camera.steered;
    if (crowded || !places.every((place) => this.camera.sees(place))) this.camera.frame(places);
  }

  rearrange(): void {
    this.layout.clear();
    if (this.mesh) this.place(this.mesh);
  }

  private placesOf(nodes: Node[]): Point[] {
    return nodes.map((node) => this.layout.at(node.id));
  }

  private place(mesh: Mesh): void {
    const afresh = this.layout.place(mesh, innerHeight > innerWidth);
    const outgrown = !this.camera.steered && this.path.length === 0 && !this.placesOf(mesh.nodes).every((place) => this.camera.sees(place));
    if (afresh || outgrown) this.showAll();
  }

  private build(mesh: Mesh): void {
    this.mesh = mesh;
    this.place(mesh);
    // Where everyone hears everyone, links at full strength would bury the nodes.
    this.svg.style.setProperty("--ink", Math.min(1, (3.5 * mesh.nodes.length) / mesh.links.length).toFixed(2));
    this.nodes = mesh.nodes.map((node) => {
      const text = node.label.length > maxNameLength ? `${node.label.slice(0, maxNameLength - 1)}…` : node.label;
      const sign = shape("g", { class: "node", "data-name": node.label }, shape("circle", { class: "halo", r: 19 }), nodeSign(kindOf(node), node.self));
      return { node, sign, name: shape("text", {}, text), nameWidth: this.ruler?.measureText(text).width ?? 8 * text.length, rank: 0 };
    });
    const lanes = new Map<string, number>();
    this.links = mesh.links.map((link) => {
      const pair = [link.source, link.target].sort().join();
      const lane = lanes.get(pair) ?? 0;
      lanes.set(pair, lane + 1);
      return { link, lane, line: shape("path", { class: `link ${link.quality}` }), arrow: link.one_sided ? oneSidedSign(link.quality) : undefined };
    });
    this.layers.links.replaceChildren(...this.links.map((mark) => mark.line), ...this.links.flatMap((mark) => mark.arrow ?? []));
    this.layers.signs.replaceChildren(...this.nodes.map((mark) => mark.sign));
    this.layers.names.replaceChildren(...this.nodes.map((mark) => mark.name));
  }

  private emphasise({ selected, path, matches }: Emphasis): void {
    this.path = path;
    const lit = selected ? new Set([selected, ...path, ...selected.links.map((link) => otherEnd(link, selected))]) : matches;
    for (const mark of this.nodes) {
      const { node } = mark;
      const reasons = [node === selected, path.includes(node), lit?.has(node) ?? false, node.self, kindOf(node) !== "plain"];
      const best = reasons.indexOf(true);
      mark.rank = best < 0 ? Math.min(node.links.length, insistentRank - 1) : insistentRank + reasons.length - best;
      for (const part of [mark.sign, mark.name]) {
        part.classList.toggle("selected", node === selected);
        part.classList.toggle("notable", node === selected || path.includes(node) || kindOf(node) !== "plain");
        part.classList.toggle("dim", lit !== undefined && !lit.has(node));
      }
    }
    this.nodes.sort((a, b) => b.rank - a.rank || a.node.id.localeCompare(b.node.id));
    for (const { link, line, arrow } of this.links) {
      const onPath = path.some((node, i) => node === link.from && [path[i - 1], path[i + 1]].includes(link.to));
      const dim = lit !== undefined && !onPath && link.from !== selected && link.to !== selected;
      for (const part of [line, arrow]) part?.classList.toggle("dim", dim);
      line.classList.toggle("lit", lit !== undefined && !dim);
    }
  }

  private onScreen(node: Node): Point {
    return this.camera.project(this.layout.at(node.id));
  }

  private nodeAt(event: MouseEvent): Node | undefined {
    const { left, top } = this.svg.getBoundingClientRect();
    let nearest: { node?: Node; distance: number } = { distance: reach };
    for (const { node } of this.nodes) {
      const { x, y } = this.onScreen(node);
      const distance = Math.hypot(left + x - event.clientX, top + y - event.clientY);
      if (distance < nearest.distance) nearest = { node, distance };
    }
    return nearest.node;
  }

  private hover(node: Node | undefined): void {
    this.svg.classList.toggle("pointing", node !== undefined);
    this.svg.parentElement?.setAttribute("title", node?.label ?? "");
  }

  private drawSoon(): void {
    cancelAnimationFrame(this.frameRequest);
    this.frameRequest = requestAnimationFrame(() => this.draw());
  }

  private draw(): void {
    // Signs shrink only where links get so short that they would touch.
    const size = Math.min(Math.max(this.camera.scale, 0.45), 1.15);
    this.svg.style.setProperty("--weight", size.toFixed(2));
    for (const mark of this.links) this.drawLink(mark, size);
    this.layers.route.setAttribute("d", this.path.map((node, i) => `${areLinked(node, this.path[i - 1]) ? "L" : "M"}${coordinates(this.onScreen(node))}`).join(""));
    const claims = this.nodes.map(({ node, sign, nameWidth, rank }) => {
      const [place, plain] = [this.onScreen(node), kindOf(node) === "plain"];
      const ownSize = plain ? size : Math.max(size, 0.75);
      sign.setAttribute("transform", `translate(${coordinates(place)}) scale(${ownSize.toFixed(2)})`);
      const bearings = node.links.map((link) => bearing(place, this.onScreen(otherEnd(link, node))));
      return { ...place, bearings, radius: ownSize * (plain ? 7 : 12), width: nameWidth, insists: rank >= insistentRank };
    });
    const centres = placeLabels(claims, this.camera.view, size < crowdedSize ? 22 : 2);
    for (const [i, { name }] of this.nodes.entries()) {
      const centre = centres[i];
      name.classList.toggle("crowded-out", !centre);
      if (centre) name.setAttribute("transform", `translate(${coordinates(centre)})`);
    }
  }

  private drawLink({ link, line, arrow, lane }: LinkMark, size: number): void {
    const [from, to] = [this.onScreen(link.from), this.onScreen(link.to)];
    const angle = bearing(from, to);
    // A second link between two nodes, such as a cable beside a radio, bows out.
    const bow = 9 * lane * size * (link.source < link.target ? 1 : -1);
    const middle = (times: number) => ({ x: (from.x + to.x) / 2 - times * bow * Math.sin(angle), y: (from.y + to.y) / 2 + times * bow * Math.cos(angle) });
    line.setAttribute("d", `M${coordinates(from)}Q${coordinates(middle(2))} ${coordinates(to)}`);
    arrow?.setAttribute("transform", `translate(${coordinates(middle(1))}) rotate(${((180 * angle) / Math.PI).toFixed(0)}) scale(${size.toFixed(2)})`);
  }
}

/** A part of a path that is unknown must not look like a link. */
function areLinked(node: Node, other: Node | undefined): boolean {
  return node.links.some((link) => otherEnd(link, node) === other);
}

function bearing(from: Point, to: Point): number {
  return Math.atan2(to.y - from.y, to.x - from.x);
}

function coordinates({ x, y }: Point): string {
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}
