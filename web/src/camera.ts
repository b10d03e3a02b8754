import { select, type Selection } from "d3-selection";
import { zoom, zoomIdentity, type D3ZoomEvent } from "d3-zoom";
import type { Box } from "./labels";
import type { Point } from "./layout";

const zoomStep = 1.5;
const panStep = 80;
/** A mesh of three nodes need not fill a monitor. */
const maxFittedScale = 3;

/** Camera is the part of the layout that is in view. Mouse, fingers and keys move it. */
export class Camera {
  private transform = zoomIdentity;
  private readonly zoom = zoom<SVGSVGElement, unknown>().scaleExtent([0.05, 6]).clickDistance(6);
  private readonly surface: Selection<SVGSVGElement, unknown, null, undefined>;
  /** What is kept in view when the screen changes, until the viewer takes over. */
  private subject: Point[] | undefined;

  constructor(
    private readonly svg: SVGSVGElement,
    moved: () => void,
  ) {
    this.zoom.on("zoom", (event: D3ZoomEvent<SVGSVGElement, unknown>) => {
      this.transform = event.transform;
      if (event.sourceEvent) this.subject = undefined;
      moved();
    });
    this.surface = select(svg).call(this.zoom);
    svg.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => (this.subject ? this.frame(this.subject) : moved())).observe(svg);
  }

  get scale(): number {
    return this.transform.k;
  }

  get view(): Box {
    return { left: 0, top: 0, right: this.svg.clientWidth, bottom: this.svg.clientHeight };
  }

  /** Whether the viewer has moved the camera since it last framed something. */
  get steered(): boolean {
    return !this.subject;
  }

  project({ x, y }: Point): Point {
    return { x: this.transform.applyX(x), y: this.transform.applyY(y) };
  }

  sees(point: Point): boolean {
    const [{ x, y }, { right, bottom }] = [this.project(point), this.view];
    return x > 0 && y > 0 && x < right && y < bottom;
  }

  frame(points: Point[]): void {
    this.subject = points;
    const { right: width, bottom: height } = this.view;
    if (points.length === 0 || width === 0 || height === 0) return;
    const span = (axis: keyof Point) => {
      const values = points.map((p) => p[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return { size: high - low, middle: (low + high) / 2 };
    };
    const [x, y] = [span("x"), span("y")];
    const room = (pixels: number) => Math.max(pixels - Math.max(72, 0.14 * pixels), 1);
    const scale = Math.min(room(width) / x.size, room(height) / y.size, maxFittedScale);
    this.zoom.transform(this.surface, zoomIdentity.translate(width / 2, height / 2).scale(scale).translate(-x.middle, -y.middle));
  }

  zoomBy(steps: number): void {
    this.subject = undefined;
    this.zoom.scaleBy(this.surface, zoomStep ** steps);
  }

  private panBy(right: number, down: number): void {
    this.subject = undefined;
    this.zoom.translateBy(this.surface, (-right * panStep) / this.scale, (-down * panStep) / this.scale);
  }

  private press(event: KeyboardEvent): void {
    const actions: Partial<Record<string, () => void>> = {
      ArrowLeft: () => this.panBy(-1, 0),
      ArrowRight: () => this.panBy(1, 0),
      ArrowUp: () => this.panBy(0, -1),
      ArrowDown: () => this.panBy(0, 1),
      "+": () => this.zoomBy(1),
      "=": () => this.zoomBy(1),
      "-": () => this.zoomBy(-1),
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
