import type { DoctorFinding, Health } from "./api";
import { element, type Child } from "./dom";
import { nodeButton } from "./list";
import { isUnconfirmed, type Link, type Mesh, type Node } from "./mesh";
import { count, sentence } from "./words";

export interface Finding {
  severity: "error" | "warning" | "note";
  title: string;
  text: string;
  remedy?: string | undefined;
  subjects: { node: Node; text: string }[];
}

const maxSubjects = 6;

/** What each of the doctor's checks is about, for someone who has not read its manual. */
const topics: [title: string, checks: string][] = [
  ["No other node is in range", "neighbors"],
  ["A node in range can't join", "strangers"],
  ["Two nodes claim the same thing", "conflicts claims"],
  ["A link needs attention", "links mtu"],
  ["An interface is not working", "interface device tun"],
  ["The Wi-Fi needs attention", "modes rfkill holder cell channel bssid power_save forwarding"],
  ["A firewall is in the way", "firewall nftables"],
  ["Some traffic can't get through", "routes sysctl sources ipv6"],
  ["A network behind a gateway is out of reach", "subnets"],
  ["Names may not work", "names"],
  ["Phones and laptops are not fully served", "clients"],
  ["This node's membership needs attention", "membership"],
  ["A change to the mesh is not finished", "orders"],
  ["A link to another site needs attention", "udp"],
  ["This page is not served everywhere", "web"],
];

function fromDoctor({ check, severity, text, remedy }: DoctorFinding): Finding {
  const title = topics.find(([, checks]) => checks.split(" ").includes(check))?.[0] ?? "This node needs attention";
  return { severity, title, text: sentence(text), remedy, subjects: [] };
}

export function nodeFindings(health: Health | undefined): Finding[] {
  return (health?.findings ?? []).map(fromDoctor).sort((a, b) => a.severity.localeCompare(b.severity));
}

export function meshFindings(mesh: Mesh | undefined): Finding[] {
  if (!mesh) return [];
  const nodes = (holds: (node: Node) => boolean) => mesh.nodes.filter(holds).map((node) => ({ node, text: node.label }));
  const links = (holds: (link: Link) => boolean, between: string) =>
    mesh.links.filter(holds).map(({ from, to }) => ({ node: from, text: `${from.label} ${between} ${to.label}` })).sort((a, b) => a.text.localeCompare(b.text));
  const finding = (severity: Finding["severity"], subjects: Finding["subjects"], one: string, many: string, text: string): Finding[] =>
    subjects.length === 0 ? [] : [{ severity, subjects, text, title: subjects.length === 1 ? one : `${subjects.length} ${many}` }];
  const self = mesh.self?.label ?? "this node";
  return [
    finding("error", nodes((n) => n.drops), "A relay drops traffic", "relays drop traffic",
      `Traffic from ${self} went in and did not arrive. Castor goes around where it can. The cause may be a fault, a bad link beyond, or an attack.`),
    finding("error", nodes((n) => n.disputed), "A name or address is disputed", "names or addresses are disputed",
      "Another key was seen with it first. A node was reinstalled, or two were set up alike, or one poses as another."),
    finding("warning", links((l) => l.quality === "poor", "–"), "A link is poor", "links are poor",
      "A poor link is slow or loses much, and traffic avoids it where it can. Move an antenna, or put a node in between."),
    finding("note", links(isUnconfirmed, "→"), "A link is one-sided", "links are one-sided",
      "Only one end claims it. That passes if the link has just come or gone. If it lasts, one of the two is wrong."),
    finding("note", nodes((n) => n.released), "A node runs an old release", "nodes run an old release",
      "Such a node carries traffic, but can't report its links. The map has what others know of it."),
    finding("note", nodes((n) => !n.reported && !n.released), "A node gave no report", "nodes gave no report",
      "Such a node is hard to reach, lies behind an old release, or has had too many surveys."),
    mesh.complete ? [] : [{ severity: "note" as const, title: "The map may lack nodes", text: "Not every node has taken part in the latest survey.", subjects: [] }],
    finding("note", nodes((n) => n.reported && n.version !== mesh.self?.version), "A node runs another version", "nodes run another version",
      `They work together all the same. ${self} runs ${mesh.self?.version ?? "an unknown one"}.`),
  ].flat();
}

export function findingsView(mesh: Mesh | undefined, health: Health | undefined, healthError: string): Child[] {
  const [inMesh, onNode] = [meshFindings(mesh), nodeFindings(health)];
  const fine = (text: string) => element("p", { class: "note fine" }, text);
  return [
    element("h3", {}, "In the mesh"),
    element("div", {}, ...inMesh.map(card), !mesh && element("p", { class: "note" }, "There is no survey yet."), mesh && inMesh.length === 0 && fine("The survey shows nothing wrong.")),
    element("h3", {}, `On ${health?.name ?? "this node"}`),
    element("div", {}, ...onNode.map(card), health && fine(`The doctor found nothing wrong in ${count(health.passed, onNode.length > 0 ? "other check" : "check")}.`)),
    healthError !== "" && element("p", { class: "caution bad" }, sentence(`The doctor could not look: ${healthError}`)),
  ];
}

function card({ severity, title, text, remedy, subjects }: Finding): HTMLElement {
  const chips = (some: Finding["subjects"]) => element("p", { class: "chips" }, ...some.map(({ node, text }) => nodeButton(node, "chip", text)));
  const more = subjects.slice(maxSubjects);
  return element(
    "article",
    { class: severity },
    element("h4", {}, title, element("span", { class: "tag" }, severity)),
    element("p", {}, text),
    remedy !== undefined && element("p", { class: "remedy" }, element("b", {}, "To mend it: "), remedy),
    subjects.length > 0 && chips(subjects.slice(0, maxSubjects)),
    more.length > 0 && element("details", {}, element("summary", {}, `${more.length} more`), chips(more)),
  );
}
