import type { Point } from "./layout";

export interface Box {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

/** A node on the screen that would like its name shown. */
export interface Claim extends Point {
  radius: number;
  width: number;
  /** The directions of its links, in radians. */
  bearings: number[];
  /** Its name may cover nodes that do not insist. */
  insists: boolean;
}

const height = 14;
const gap = 2;
/** Where a name may lie, as bearings from its node: below, above, beside, and then at the corners. */
const sides = [2, 6, 0, 4, 1, 3, 5, 7].map((eighths) => (eighths * Math.PI) / 4);
/** A link that is further than this from a side leaves that side clear. */
const clearAngle = 1;

function overlap(a: Box, b: Box): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

function around({ x, y }: Point, halfWidth: number, halfHeight: number): Box {
  return { left: x - halfWidth, right: x + halfWidth, top: y - halfHeight, bottom: y + halfHeight };
}

/** Returns the centres that a name could have, the one that covers the least of its node's links first. */
function candidates({ x, y, radius, width, bearings }: Claim): Point[] {
  const clearance = (side: number) => Math.min(clearAngle, ...bearings.map((bearing) => Math.acos(Math.cos(bearing - side))));
  return sides
    .map((side) => ({ side, clear: clearance(side) }))
    .sort((a, b) => b.clear - a.clear)
    .map(({ side }) => ({
      x: x + (radius + 2 * gap) * Math.cos(side) + (width / 2) * Math.round(Math.cos(side)),
      y: y + (radius + gap) * Math.sin(side) + (height / 2) * Math.round(Math.sin(side)),
    }));
}

/**
 * Gives each claim in turn the centre of its name, or none where there is no room. Zooming in makes room, and the first always has some.
 * Other names keep a margin from one that does not insist, so that a crowd of them does not hide the links.
 */
export function placeLabels(claims: Claim[], view: Box, margin: number): (Point | undefined)[] {
  const signs = claims.map((claim) => ({ claim, box: around(claim, claim.radius, claim.radius) })).filter(({ box }) => overlap(box, view));
  const names: Box[] = [];
  return claims.map((claim) => {
    if (!overlap(around(claim, claim.radius, claim.radius), view)) return undefined;
    const boxAt = (centre: Point, margin = 0) => around(centre, claim.width / 2 + gap + margin, height / 2 + margin);
    const free = candidates(claim).filter((centre) => {
      const box = boxAt(centre);
      return box.left >= view.left && box.right <= view.right && !names.some((name) => overlap(name, box));
    });
    const covered = (centre: Point) => signs.filter((sign) => sign.claim !== claim && overlap(sign.box, boxAt(centre)));
    const chosen =
      free.find((centre) => covered(centre).length === 0) ??
      free.find((centre) => claim.insists && !covered(centre).some((sign) => sign.claim.insists)) ??
      (claim === claims[0] ? free[0] : undefined);
    if (chosen) names.push(boxAt(chosen, claim.insists ? 1 : margin));
    return chosen;
  });
}
