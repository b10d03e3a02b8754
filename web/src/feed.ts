import type { Envelope } from "./api";

const pollMs = 2000;
const pendingPollMs = 500;
/** For the first byte. The daemon answers at once from what it has, so only a stopped one or a lost path takes longer. */
const silenceMs = 5000;
/** For a whole document, as the daemon allows. */
const transferMs = 20_000;
/** One failed request may be a phone that roams. */
const failuresToLose = 2;

/** Feed follows one of the daemon's documents, for as long as the page is in view. */
export class Feed<T> {
  value: T | undefined;
  /** Why the daemon could not renew the value, or "". */
  error = "";
  private tag = "";
  private madeAt = 0;
  private failures = 0;
  private stopped = false;

  constructor(
    private readonly path: string,
    private readonly query: Record<string, string>,
    private readonly changed: () => void,
  ) {
    void this.follow();
  }

  /** Whether the daemon has stopped answering. */
  get lost(): boolean {
    return this.failures >= failuresToLose;
  }

  get ageSeconds(): number {
    return Math.max(0, Date.now() - this.madeAt) / 1000;
  }

  stop(): void {
    this.stopped = true;
  }

  private async follow(): Promise<void> {
    for (;;) {
      await inView();
      if (this.stopped) return;
      const soon = await this.poll();
      await new Promise((resolve) => setTimeout(resolve, soon ? pendingPollMs : pollMs));
    }
  }

  /** Returns whether to ask again soon. */
  private async poll(): Promise<boolean> {
    const envelope = await get<T>(`${this.path}?${new URLSearchParams({ ...this.query, have: this.tag }).toString()}`);
    if (envelope) this.take(envelope);
    this.failures = envelope ? 0 : this.failures + 1;
    this.changed();
    return envelope?.pending ?? !this.lost;
  }

  private take(envelope: Envelope<T>): void {
    this.error = envelope.error;
    if (envelope.value === undefined) return;
    this.value = envelope.value;
    this.tag = envelope.tag;
    this.madeAt = Date.now() - 1000 * envelope.age_s;
  }
}

async function get<T>(url: string): Promise<Envelope<T> | undefined> {
  const request = new AbortController();
  let timer = setTimeout(() => request.abort(), silenceMs);
  try {
    const response = await fetch(url, { signal: request.signal });
    clearTimeout(timer);
    timer = setTimeout(() => request.abort(), transferMs);
    return response.ok ? ((await response.json()) as Envelope<T>) : undefined;
  } catch {
    return undefined; // the page says that the daemon does not answer
  } finally {
    clearTimeout(timer);
  }
}

/** A page in a hidden tab or a pocket must not keep the mesh surveyed. */
async function inView(): Promise<void> {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}
