import { expect, type Page } from "@playwright/test";
import { boxes, laptop, row, sign, test, type Box } from "./rig";

test.use(laptop);

const places = (page: Page) => boxes(page, "#graph .body");
const byName = (all: Box[]) => new Map(all.map(({ name, x, y }) => [name, [Math.round(x), Math.round(y)]]));

test("a small mesh is drawn whole, and nothing is wrong with it", async ({ page, fake }) => {
  await fake(3);
  await expect(page.locator("#summary")).toHaveText("3 nodes · 3 links · 1 gateway");
  await expect(page).toHaveTitle("camp · Castor");
  await expect(page.locator("#graph text:visible")).toHaveText(["camp", "clinic", "ridge"]);
  await page.getByRole("button", { name: "Findings" }).click();
  await expect(page.locator("#findings .fine")).toHaveText(["The survey shows nothing wrong.", "The doctor found nothing wrong in 14 checks."]);
});

test("qualities and kinds of node differ in shape, and the findings put them in words", async ({ page, fake }) => {
  await fake(25);
  await expect(page.locator("#graph .link")).toHaveCount(63);
  const dashes = await page.evaluate(() =>
    ["good", "fair", "poor"].map((quality) => getComputedStyle(document.querySelector(`#graph .link.${quality}`) ?? document.body).strokeDasharray),
  );
  expect(new Set(dashes).size).toBe(3);
  await expect(page.locator("#graph .arrow")).toHaveCount(3);
  for (const [name, outline] of Object.entries({ ridge: "circle", clinic: "rect", mill: "path" })) {
    await expect(sign(page, name)).toHaveJSProperty("tagName", outline);
  }
  await expect(sign(page, "forge")).not.toHaveCSS("stroke-dasharray", "none");

  await page.getByRole("button", { name: "Findings 3" }).click();
  await expect(page.locator("#findings article")).toHaveText([
    /^A relay drops traffic.*mill$/,
    /^3 links are poor/,
    /^A link is one-sided.*clinic → quarry$/,
    /^A node runs an old release.*forge$/,
    /^A node runs another version.*ferry$/,
    /^The Wi-Fi needs attention.*power saving is on.*To mend it: iw dev/,
  ]);
  await page.locator("#findings").getByRole("button", { name: "mill", exact: true }).click();
  await expect(page.locator("#details")).toContainText("camp gave it traffic to pass on, which did not arrive");
  await expect(page.locator("#path")).toContainText("Not reached: mill does not answer.");
});

test("a click on a node shows its details and the path to it, also after a reload", async ({ page, fake }) => {
  await fake(25);
  await expect(sign(page, "depot")).toBeVisible();
  const [x = 0, y = 0] = byName(await places(page)).get("depot") ?? [];
  await page.mouse.click(x, y);
  await expect(page.locator("#details h2")).toHaveText("depot");
  await page.reload();
  await expect(page.locator("#path b")).toHaveText(["ridge", "barn", "chapel", "depot"]);
  await expect(page.locator("#path li").first()).toHaveText("ridge1.3 ms · no lossgood");
  await expect(page.locator("#graph .route")).toHaveAttribute("d", /^M[^L]+(L[^L]+){4}$/);
  await expect(page.locator("#details dl")).toContainText("Gateway to192.168.8.0/24IPv410.77.1.17");
  await expect(page.locator("#links li").last()).toHaveText("meadowradio · 13 Mbit/s · 8% loss · cost 510 µsfair");
});

test("a released node is shown as others know it, and a gap in its path as a gap", async ({ page, fake }) => {
  await fake(25);
  await row(page, "forge").click();
  await expect(page.locator("#details")).toContainText("too old to report");
  await expect(page.locator("#links")).toContainText("As orchard sees it.");
  await expect(page.locator("#path li").last()).toHaveText("forgeby an unknown way");
  await expect(page.locator("#path")).toContainText(/Reached, but the path after \w+ is unknown/);
  await expect(page.locator("#graph .route")).toHaveAttribute("d", /^M[^L]+L[^L]+M[^L]+$/);
});

test("nodes keep their places when others come and go", async ({ page, fake }) => {
  const server = await fake(25);
  await expect(sign(page, "camp")).toBeVisible();
  await page.getByRole("button", { name: "Zoom out" }).click();
  const before = byName(await places(page));
  server.change("grow");
  await row(page, "camp-2").waitFor();
  const grown = byName(await places(page));
  expect(grown.delete("camp-2")).toBe(true);
  expect(grown).toEqual(before);

  await row(page, "camp-2").click();
  server.change("shrink");
  await expect(page.locator("#details h2")).toHaveText("Not on the map");
  await expect(page.locator("#graph .node")).toHaveCount(25);
});

test("at 200 nodes no signs or names overlap, and zooming in shows more names", async ({ page, fake }) => {
  await fake(200);
  await expect(page.locator("#graph .node")).toHaveCount(200);
  const overlapping = (all: Box[]) =>
    all.filter((a) => all.some((b) => a !== b && 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height - 2));
  const [view] = await boxes(page, "#graph");
  const inView = (all: Box[]) => all.filter(({ x, y }) => view && 2 * Math.abs(x - view.x) < view.width && 2 * Math.abs(y - view.y) < view.height);
  const [signs, names] = [await places(page), await boxes(page, "#graph text")];
  expect(inView(signs)).toHaveLength(200);
  expect([...overlapping(signs), ...overlapping(names)]).toEqual([]);
  expect(names.map(({ name }) => name)).toEqual(expect.arrayContaining(["camp", "clinic", "depot", "mill"]));
  expect(names.length).toBeLessThan(120);

  // The made-up mesh lies in a plane, so a layout without folds has only short links.
  const lengths = (await boxes(page, "#graph .link")).map(({ width, height }) => Math.hypot(width, height));
  expect(Math.max(...lengths)).toBeLessThan((view?.width ?? 0) / 8);

  await page.getByRole("button", { name: "Zoom in" }).click({ clickCount: 3 });
  expect((await boxes(page, "#graph text")).length).toBeGreaterThan(0.9 * inView(await places(page)).length);
});

test("the keyboard searches, selects, closes and moves the map, and a refresh keeps its focus", async ({ page, fake }) => {
  const server = await fake(25);
  await row(page, "camp").waitFor();
  await page.keyboard.press("/");
  await page.keyboard.type("gateway");
  await expect(page.locator("#list b")).toHaveText(["clinic", "depot"]);
  await expect(page.locator("#graph .node:not(.dim)")).toHaveCount(2);
  await page.keyboard.press("Tab");
  server.change("grow");
  await expect(page.locator("#summary")).toContainText("26 nodes");
  await page.keyboard.press("Enter");
  await expect(page.locator("#details h2")).toHaveText("clinic");
  await page.keyboard.press("Escape");
  await expect(row(page, "clinic")).toBeFocused();

  await page.keyboard.press("/");
  await page.keyboard.type("10.77.1.13");
  await page.keyboard.press("Enter");
  await expect(page.locator("#details h2")).toHaveText("tower");
  await page.keyboard.press("Escape");

  const x = async () => byName(await places(page)).get("camp")?.[0] ?? NaN;
  await page.locator("#graph").press("0");
  const before = await x();
  await page.keyboard.press("ArrowRight");
  expect(await x()).toBe(before - 80);
  await page.keyboard.press("0");
  expect(await x()).toBe(before);
});

test("it follows the system's light or dark", async ({ page, fake }) => {
  await fake(3);
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(255, 255, 255)");
  await page.emulateMedia({ colorScheme: "dark" });
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(22, 27, 36)");
});
