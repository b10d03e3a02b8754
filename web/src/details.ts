import type { Hop, Trace } from "./api";
import { element, shape, type Child } from "./dom";
import type { Feed } from "./feed";
import { nodeButton } from "./list";
import { isDefaultRoute, isUnconfirmed, otherEnd, type Link, type Mesh, type Node } from "./mesh";
import { linkIcon, nodeIcon, tags } from "./symbols";
import { count, duration, linkFigures, loss, milliseconds, sentence, series } from "./words";

/** All that is known of a node. It has no trace if it is the serving one, or has no known address. */
export function details(mesh: Mesh, node: Node, trace: Feed<Trace> | undefined): Child[] {
  const links = [...node.links].sort((a, b) => a.cost_us - b.cost_us || otherEnd(a, node).id.localeCompare(otherEnd(b, node).id));
  return [
    heading(nodeIcon(node), element("h2", {}, node.label), element("small", {}, ...tags(node))),
    element("div", {}, ...cautions(mesh, node).map(([tone, text]) => element("p", { class: `caution ${tone}` }, text))),
    element("div", { id: "path" }, ...(trace ? path(mesh, trace) : [])),
    element("h3", {}, "About"),
    facts(node),
    element("h3", {}, count(links.length, "link")),
    element("ul", { id: "links" }, ...links.map((link) => element("li", {}, linkRow(link, node)))),
  ];
}

export function absence(): Child[] {
  return [heading(undefined, element("h2", {}, "Not on the map")), element("p", { class: "note" }, "The latest survey has not found this node. It is off, or out of reach.")];
}

function heading(icon: Child, ...what: Child[]): HTMLElement {
  const cross = shape("svg", { viewBox: "0 0 20 20" }, shape("path", { d: "M5 5l10 10M15 5 5 15" }));
  return element("div", { class: "heading" }, icon, element("div", { class: "what" }, ...what), element("button", { "data-node": "", "aria-label": "Close" }, cross));
}

function cautions(mesh: Mesh, node: Node): [tone: string, text: string][] {
  const all: [boolean, string, string][] = [
    [node.drops, "bad", `${mesh.self?.label ?? "This node"} gave it traffic to pass on, which did not arrive. Traffic goes around it where there is another way.`],
    [node.disputed, "bad", "Another key was seen first with its name or IPv4 address."],
    [!node.reported, "plain", `${whySilent(node)}, so this is what others know of it.`],
    [node.abridged, "plain", "It has more links than its report could list."],
  ];
  return all.filter(([holds]) => holds).map(([, tone, text]) => [tone, text]);
}

function whySilent(node: Node): string {
  if (node.released) return "Its release of castord is too old to report";
  return node.declined ? "It has had too many surveys to answer this one" : "Its report has not come";
}

function path(mesh: Mesh, { value: trace, error }: Feed<Trace>): Child[] {
  const total = trace?.reached && `round trip ${milliseconds(trace.rtt_ms)}`;
  return [
    element("h3", {}, `Path from ${mesh.self?.label ?? "this node"}`, element("span", {}, total)),
    element("ol", {}, ...(trace?.hops ?? []).map((hop) => element("li", {}, hopRow(mesh, hop)))),
    trace && !trace.reached && element("p", { class: "caution bad" }, sentence(`Not reached: ${trace.error}`)),
    trace !== undefined && trace.note !== "" && element("p", { class: "caution plain" }, sentence(`Reached, but ${trace.note}`)),
    error !== "" && element("p", { class: "caution plain" }, sentence(`The latest trace has failed: ${error}`)),
    !trace && error === "" && element("p", { class: "note" }, "Tracing…"),
  ];
}

function hopRow(mesh: Mesh, hop: Hop): HTMLElement {
  const node = mesh.node(hop.id);
  const content = [
    element("b", { class: "what" }, node?.label ?? (hop.name || hop.id.slice(0, 8))),
    element("span", { class: "aside" }, hop.after_gap ? "by an unknown way" : series(hop.measured && milliseconds(hop.delay_ms), loss(hop.loss))),
    element("span", { class: `quality ${hop.quality}` }, hop.quality),
  ];
  return node ? nodeButton(node, "row hop", ...content) : element("div", { class: "row hop" }, ...content);
}

function facts(node: Node): HTMLElement {
  const subnets = new Set(node.subnets.map((subnet) => (isDefaultRoute(subnet) ? "the internet" : subnet)));
  const all: [string, string | false][] = [
    ["Gateway to", [...subnets].join(", ")],
    ["IPv4", node.ipv4],
    ["IPv6", node.ipv6],
    ["Version", node.version],
    ["Running for", node.reported && duration(node.uptime_s)],
    ["Plain hosts", node.hosts > 0 && String(node.hosts)],
    ["Relays", node.leaf && "nothing for others"],
    ["ID", node.id],
  ];
  return element("dl", {}, ...all.flatMap(([term, value]) => (value ? [element("dt", {}, term), element("dd", {}, value)] : [])));
}

function linkRow(link: Link, node: Node): HTMLElement {
  const other = otherEnd(link, node);
  const claim = isUnconfirmed(link) ? `Only ${link.from.label} claims this link.` : `As ${link.from.label} sees it.`;
  return nodeButton(
    other,
    "row",
    linkIcon(link.quality, link.one_sided),
    element("span", { class: "what" }, element("b", {}, other.label), element("small", {}, linkFigures(link)), link.one_sided && element("small", {}, claim)),
    element("span", { class: `quality ${link.quality}` }, link.quality),
  );
}
