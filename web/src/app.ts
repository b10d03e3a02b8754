// Joins the daemon's documents, what the viewer has chosen, and the views.
import type { Health, Survey, Trace } from "./api";
import { showBanner } from "./banner";
import { absence, details } from "./details";
import { part, update } from "./dom";
import { Feed } from "./feed";
import { findingsView, meshFindings, nodeFindings } from "./findings";
import { Graph } from "./graph";
import { nodeList, search } from "./list";
import { Mesh, otherEnd, type Node } from "./mesh";
import { legend } from "./symbols";

const tabs = ["map", "nodes", "findings"] as const;
type Tab = (typeof tabs)[number];

/** As in frame.css. A wide screen always shows the map, beside one of the other tabs. */
const wide = matchMedia("(min-width: 720px), (min-width: 560px) and (orientation: landscape)");

/** As in graph.css. */
const roomy = matchMedia("(min-width: 720px) and (min-height: 500px)");

class App {
  private readonly survey = new Feed<Survey>("api/map", {}, () => this.render());
  private readonly health = new Feed<Health>("api/node", {}, () => this.render());
  private readonly svg = part("graph", SVGSVGElement);
  private readonly graph = new Graph(this.svg, (node) => this.select(node?.id ?? ""));
  private readonly searchBox = part("search", HTMLInputElement);
  private readonly detailsPane = part("details", HTMLElement);

  private tab: Tab = "map";
  private known: { survey: Survey; mesh: Mesh } | undefined;
  private trace: { to: string; feed: Feed<Trace> } | undefined;
  /** What the camera was last asked to show, so that a refresh does not take it from the viewer. */
  private framed = "";
  private opener: Element | null = null;

  start(): void {
    const key = part("legend", HTMLDetailsElement);
    key.append(legend());
    const unfoldKey = () => (key.open = roomy.matches);
    unfoldKey();
    roomy.addEventListener("change", unfoldKey);
    const onClick = (id: string, action: () => void) => part(id, HTMLButtonElement).addEventListener("click", action);
    for (const tab of tabs) onClick(`tab-${tab}`, () => this.open(tab));
    onClick("zoom-in", () => this.graph.camera.zoomBy(1));
    onClick("zoom-out", () => this.graph.camera.zoomBy(-1));
    onClick("fit", () => this.graph.showAll());
    onClick("rearrange", () => this.graph.rearrange());
    document.addEventListener("click", ({ target }) => {
      const id = target instanceof Element ? target.closest<HTMLElement>("[data-node]")?.dataset.node : undefined;
      if (id !== undefined) this.select(id);
    });
    document.addEventListener("keydown", (event) => this.press(event));
    this.searchBox.addEventListener("input", () => this.render());
    wide.addEventListener("change", () => this.render());
    addEventListener("hashchange", () => this.render());
    this.render();
  }

  private get mesh(): Mesh | undefined {
    const survey = this.survey.value;
    if (survey && survey !== this.known?.survey) this.known = { survey, mesh: new Mesh(survey) };
    return this.known?.mesh;
  }

  /** The selection is in the URL, so it can be shared, and a phone's back button undoes it. */
  private get selectedID(): string {
    return location.hash.slice(1);
  }

  private select(id: string): void {
    if (id === this.selectedID) return;
    if (this.selectedID === "") this.opener = document.activeElement;
    history.pushState(null, "", id ? `#${id}` : location.pathname);
    this.render();
    this.detailsPane.scrollTop = 0;
    const focus = id ? this.detailsPane : this.opener;
    if (focus instanceof HTMLElement || focus instanceof SVGElement) focus.focus({ preventScroll: true });
  }

  private open(tab: Tab): void {
    this.tab = tab;
    this.opener = null;
    this.select("");
    this.render();
  }

  private press(event: KeyboardEvent): void {
    const typing = event.target === this.searchBox;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") {
      this.select("");
    } else if (event.key === "Enter" && typing) {
      event.preventDefault();
      this.select((this.mesh && search(this.mesh, this.searchBox.value)[0]?.id) ?? "");
    } else if (event.key === "/" && !typing) {
      event.preventDefault();
      this.open("nodes");
      this.searchBox.select();
    } else if (event.key === "0" && event.target === this.svg) {
      this.graph.showAll();
    }
  }

  private render(): void {
    const { mesh } = this;
    showBanner(mesh, this.survey, this.health);
    this.renderTabs();
    update(part("findings", HTMLElement), ...findingsView(mesh, this.health.value, this.health.error));
    if (!mesh) return;

    const selected = mesh.node(this.selectedID);
    const trace = this.follow(selected);
    const hops = trace?.value?.hops.flatMap((hop) => mesh.node(hop.id) ?? []);
    const path = mesh.self && hops ? [mesh.self, ...hops] : [];
    const query = this.searchBox.value.trim();
    const matches = search(mesh, query);
    update(part("list", HTMLElement), nodeList(matches));
    update(this.detailsPane, ...(selected ? details(mesh, selected, trace) : absence()));
    this.graph.show(mesh, { selected, path, matches: query ? new Set(matches) : undefined });
    this.aimCamera(selected, path);
  }

  private renderTabs(): void {
    const detailed = this.selectedID !== "" && this.mesh !== undefined;
    const shown = wide.matches && this.tab === "map" ? "nodes" : this.tab;
    // On a phone, details lie under the map. Closing them returns to the tab.
    document.body.dataset.tab = detailed ? "details" : shown;
    this.detailsPane.hidden = !detailed;
    for (const tab of tabs) part(`tab-${tab}`, HTMLElement).setAttribute("aria-current", String(tab === (detailed && !wide.matches ? "map" : shown)));
    const serious = [...meshFindings(this.mesh), ...nodeFindings(this.health.value)].filter((finding) => finding.severity !== "note");
    const badge = part("badge", HTMLElement);
    badge.className = serious.some((finding) => finding.severity === "error") ? "error" : "warning";
    update(badge, serious.length > 0 && String(serious.length));
  }

  /** Keeps a trace going to the selected node, and to no other. */
  private follow(node: Node | undefined): Feed<Trace> | undefined {
    const to = node && !node.self && node.ipv6 ? node.id : undefined;
    if (to !== this.trace?.to) {
      this.trace?.feed.stop();
      this.trace = to ? { to, feed: new Feed<Trace>("api/trace", { to }, () => this.render()) } : undefined;
    }
    return this.trace?.feed;
  }

  private aimCamera(selected: Node | undefined, path: Node[]): void {
    const subject = selected ? `${selected.id} ${path.length > 0 ? "and its path" : "alone"}` : "";
    if (subject === this.framed) return;
    this.framed = subject;
    if (selected) this.graph.bringIntoView([selected, ...path, ...selected.links.map((link) => otherEnd(link, selected))]);
    else if (!this.graph.camera.steered) this.graph.showAll();
  }
}

new App().start();
