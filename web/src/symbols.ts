// The signs for nodes and links, which the map, its key and the lists share. Each differs in shape, not only in colour.
import type { Quality } from "./api";
import { element, shape } from "./dom";
import { isGateway, type Node } from "./mesh";
import { traits } from "./words";

export type Kind = "self" | "drops" | "gateway" | "silent" | "plain";

export function kindOf(node: Node): Kind {
  if (node.drops) return "drops";
  if (isGateway(node)) return "gateway";
  if (node.self) return "self";
  return node.reported ? "plain" : "silent";
}

/** Draws around the origin. A serving node that is a gateway has both signs. */
export function nodeSign(kind: Kind, self = kind === "self"): SVGGElement {
  const sign = shape("g", { class: `sign ${kind}` }, self && shape("circle", { class: "ring", r: kind === "self" ? 11 : 15 }));
  if (kind === "drops") {
    sign.append(shape("path", { class: "body", d: "M0-12 12 0 0 12-12 0z" }), shape("path", { class: "mark", d: "M-3-3 3 3M3-3-3 3" }));
  } else if (kind === "gateway") {
    sign.append(
      shape("rect", { class: "body", x: -9.5, y: -9.5, width: 19, height: 19, rx: 4 }),
      shape("path", { class: "mark", d: "M0 4.5V-4M-3.5-1 0-4.5 3.5-1" }),
    );
  } else {
    sign.append(shape("circle", { class: "body", r: 7 }));
  }
  return sign;
}

/** Points along the x axis, away from the end that claims the link. */
export function oneSidedSign(quality: Quality): SVGPathElement {
  return shape("path", { class: `arrow ${quality}`, d: "M-4-4.5 5 0-4 4.5z" });
}

export function icon(...signs: (SVGElement | false)[]): SVGSVGElement {
  return shape("svg", { class: "icon", viewBox: "-16 -16 32 32", "aria-hidden": "true" }, ...signs);
}

export function nodeIcon(node: Node): SVGSVGElement {
  return icon(nodeSign(kindOf(node), node.self));
}

export function linkIcon(quality: Quality, oneSided = false): SVGSVGElement {
  return icon(shape("path", { class: `link ${quality}`, d: "M-14 0H14" }), oneSided && oneSidedSign(quality));
}

export function tags(node: Node): HTMLElement[] {
  return traits(node).map((trait) => element("span", { class: `tag ${trait.tone}` }, trait.text));
}

export function legend(): HTMLElement {
  const entries: [SVGElement, string][] = [
    [icon(nodeSign("self")), "This node"],
    [icon(nodeSign("gateway")), "Gateway"],
    [icon(nodeSign("drops")), "Drops traffic"],
    [icon(nodeSign("silent")), "No report"],
    [linkIcon("good"), "Good"],
    [linkIcon("fair"), "Fair"],
    [linkIcon("poor"), "Poor"],
    [linkIcon("good", true), "One-sided"],
  ];
  return element("ul", {}, ...entries.map(([sign, text]) => element("li", {}, sign, text)));
}
