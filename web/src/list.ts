import { element, type Child } from "./dom";
import type { Mesh, Node } from "./mesh";
import { nodeIcon, tags } from "./symbols";
import { distance, traits } from "./words";

/** Returns the nodes that have every word of a query. */
export function search(mesh: Mesh, query: string): Node[] {
  const words = query.toLowerCase().split(/\s+/);
  return mesh.nodes.filter((node) => {
    const facts = [`${node.label}.mesh`, node.ipv4, node.version, ...node.subnets, ...traits(node).map((trait) => trait.text)].join(" ").toLowerCase();
    // Within these, any short word of the letters a to f would be found.
    const isStartOfKey = (word: string) => word.length >= 4 && (node.id.startsWith(word) || node.ipv6.startsWith(word));
    return words.every((word) => facts.includes(word) || isStartOfKey(word));
  });
}

/** A button that selects a node. app.ts hears the clicks of all. */
export function nodeButton(node: Node, style: string, ...content: Child[]): HTMLButtonElement {
  return element("button", { class: style, "data-node": node.id }, ...content);
}

export function nodeList(nodes: Node[]): HTMLElement {
  if (nodes.length === 0) return element("p", { class: "note" }, "No node matches.");
  const row = (node: Node) =>
    nodeButton(
      node,
      "row",
      nodeIcon(node),
      element("span", { class: "what" }, element("b", {}, node.label), element("small", {}, node.ipv4, ...tags(node))),
      element("span", { class: "aside" }, distance(node)),
    );
  return element("ul", {}, ...nodes.map((node) => element("li", {}, row(node))));
}
