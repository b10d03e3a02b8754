import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { test as base, expect, type Locator, type Page } from "@playwright/test";

export const laptop = { viewport: { width: 1280, height: 760 } };
export const phone = { viewport: { width: 390, height: 760 }, hasTouch: true, isMobile: true, deviceScaleFactor: 2 };

/** Server is a program that prints the page's URL. */
export class Server {
  output = "";
  readonly process: ChildProcessWithoutNullStreams;
  private readonly ended: Promise<unknown>;

  constructor(program: string, args: string[]) {
    this.process = spawn(program, args);
    this.ended = once(this.process, "close");
    for (const stream of [this.process.stdout, this.process.stderr]) stream.on("data", (text: Buffer) => (this.output += text.toString()));
  }

  async url(): Promise<string> {
    const pattern = /http:\/\/\S+\//;
    await expect.poll(() => this.output).toMatch(pattern);
    return pattern.exec(this.output)?.[0] ?? "";
  }

  /** Changes the fake's mesh: see fake/change.go. */
  change(how: string): void {
    this.process.stdin.write(`${how}\n`);
  }

  async stop(): Promise<void> {
    this.process.kill("SIGINT");
    this.process.kill("SIGCONT");
    await this.ended;
  }
}

interface Fixtures {
  /** Starts a program until the test ends, and opens its page unless that is open. */
  serve: (program: string, ...args: string[]) => Promise<Server>;
  /** The same for a made-up mesh. */
  fake: (nodes: number, ...args: string[]) => Promise<Server>;
}

/** Every test fails if its page throws, breaks its Content-Security-Policy, or asks for anything from elsewhere. */
export const test = base.extend<Fixtures>({
  serve: async ({ page }, use) => {
    const [servers, faults]: [Server[], string[]] = [[], []];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content.Security.Policy|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => (request.method() !== "GET" || !request.url().startsWith("http://127.0.0.1:")) && faults.push(request.url()));
    await use(async (program, ...args) => {
      const server = new Server(program, args);
      servers.push(server);
      const url = await server.url();
      if (url !== page.url()) await page.goto(url);
      return server;
    });
    await Promise.all(servers.map((server) => server.stop()));
    expect(faults).toEqual([]);
  },
  fake: async ({ serve }, use) => {
    await use((nodes, ...args) => serve("../.cache/web/fake", "-nodes", String(nodes), ...args));
  },
});

export function sign(page: Page, name: string): Locator {
  return page.locator(`#graph [data-name="${name}"] .body`);
}

export function row(page: Page, name: string): Locator {
  return page.locator("#list button").filter({ has: page.getByText(name, { exact: true }) });
}

export interface Box {
  name: string;
  x: number;
  y: number;
  width: number;
  height: number;
}

/** Returns the centre and the size of each match that is drawn, once the next frame is. */
export function boxes(page: Page, selector: string): Promise<Box[]> {
  return page.evaluate(async (wanted) => {
    await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
    return [...document.querySelectorAll(wanted)].flatMap((found) => {
      const { x, y, width, height } = found.getBoundingClientRect();
      const name = found.closest<SVGElement>("[data-name]")?.dataset.name ?? found.textContent;
      return width > 0 ? [{ name, x: x + width / 2, y: y + height / 2, width, height }] : [];
    });
  }, selector);
}
