// The top of the page: whose view this is, and whether it is live.
import type { Health, Survey } from "./api";
import { part, update } from "./dom";
import type { Feed } from "./feed";
import { isGateway, type Mesh } from "./mesh";
import { count, duration, sentence, series } from "./words";

/** A survey is renewed 10 s after the last, and may take 5 s. */
const liveSeconds = 25;

export function showBanner(mesh: Mesh | undefined, survey: Feed<Survey>, health: Feed<Health>): void {
  const name = mesh?.self?.label ?? health.value?.name;
  if (name) {
    document.title = `${name} · Castor`;
    update(part("title", HTMLElement), `The mesh from ${name}`);
  }
  const gateways = mesh?.nodes.filter(isGateway).length ?? 0;
  update(part("summary", HTMLElement), mesh && series(count(mesh.nodes.length, "node") + (mesh.complete ? "" : " or more"), count(mesh.links.length, "link"), gateways > 0 && count(gateways, "gateway")));

  const [state, pulse] = liveness(survey);
  document.body.dataset.state = state;
  update(part("pulse", HTMLElement), pulse);
  update(part("empty", HTMLElement), !mesh && (state === "waiting" ? "Surveying the mesh…" : "There is no map yet."));

  const alert = part("alert", HTMLElement);
  const trouble = survey.lost ? `${name ?? "The node"} does not answer: castord has stopped, or this device has lost its connection.` : survey.error && sentence(`The survey has failed: ${survey.error}`);
  alert.hidden = trouble === "";
  update(alert, trouble, trouble && (mesh ? " This map is the last one known, and the page keeps trying." : " The page keeps trying."));
}

function liveness(survey: Feed<Survey>): [state: "lost" | "stale" | "waiting" | "live", text: string] {
  const age = `${duration(survey.ageSeconds)} old`;
  if (survey.lost) return ["lost", survey.value ? age : "No answer"];
  if (!survey.value) return survey.error ? ["stale", "No map"] : ["waiting", "Surveying"];
  return survey.error || survey.ageSeconds > liveSeconds ? ["stale", age] : ["live", "Live"];
}
