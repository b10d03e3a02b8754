import { expect } from "@playwright/test";
import { boxes, phone, row, sign, test } from "./rig";

test.use(phone);

test("fingers pan and pinch through a refresh, and tap, and the back button closes the details", async ({ page, fake }) => {
  const server = await fake(25);
  await expect(sign(page, "camp")).toBeVisible();
  const screen = await page.context().newCDPSession(page);
  const refresh = async () => {
    const count = await page.locator("#graph .node").count();
    server.change(count === 25 ? "grow" : "shrink");
    await expect(page.locator("#graph .node")).not.toHaveCount(count);
  };
  const gesture = async (...moments: [x: number, y: number][][]) => {
    for (const [i, fingers] of moments.entries()) {
      if (i === 1) await refresh();
      await screen.send("Input.dispatchTouchEvent", { type: i ? "touchMove" : "touchStart", touchPoints: fingers.map(([x, y], id) => ({ x, y, id })) });
    }
    await screen.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  };
  const look = async () => {
    const [camp, river] = await boxes(page, '[data-name="camp"] .body, [data-name="river"] .body');
    if (!camp || !river) throw new Error("a node is not drawn");
    return { ...river, span: Math.hypot(camp.x - river.x, camp.y - river.y) };
  };

  const before = await look();
  await gesture([[before.x, before.y]], [[before.x + 30, before.y + 20]], [[before.x + 40, before.y + 30]]);
  const panned = await look();
  expect([panned.x - before.x, panned.y - before.y].map(Math.round)).toEqual([40, 30]);
  await gesture([[150, 400], [250, 400]], [[120, 400], [280, 400]], [[100, 400], [300, 400]]);
  const pinched = await look();
  expect(pinched.span / before.span).toBeCloseTo(2, 1);

  await page.touchscreen.tap(pinched.x + 12, pinched.y); // a finger is not exact
  await expect(page.locator("#details h2")).toHaveText("river");
  await page.goBack();
  await expect(page.locator("#details")).toBeHidden();
});

test("a node of 200 is found by the list, and its whole path is in view", async ({ page, fake }) => {
  await fake(200);
  await page.getByRole("button", { name: "Nodes" }).tap();
  await page.getByRole("searchbox").fill("DAM-5.mesh");
  await expect(page.locator("#list b")).toHaveText(["dam-5"]);
  await row(page, "dam-5").tap();
  await expect(page.locator("#path li")).toHaveCount(7);
  for (const name of ["camp", "dam-5"]) await expect(sign(page, name)).toBeInViewport();
  await expect(page.locator("#graph text.selected")).toBeVisible();
  await page.getByRole("button", { name: "Close" }).tap();
  await expect(row(page, "dam-5")).toBeVisible();
});

test("hostile names and versions stay text, and within the narrowest screen", async ({ page, fake }) => {
  await page.setViewportSize({ width: 320, height: 568 });
  await fake(8, "hostile");
  const mustBeTame = async () => {
    await expect(page.locator("body img, body script")).toHaveCount(1); // the logo
    const overflowing = await page.locator("body, header, #list, #findings, #details").evaluateAll((all) => all.filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.id || e.tagName));
    expect(overflowing).toEqual([]);
  };
  await page.getByRole("button", { name: "Findings" }).tap();
  await expect(page.locator("#findings .remedy")).toContainText("<script>");
  await expect(page.locator("#findings")).toContainText("A name or address is disputed");
  await mustBeTame();
  await page.getByRole("button", { name: "Nodes" }).tap();
  await expect(page.locator("#list")).toContainText("<img src=x");
  for (let i = 0; i < 8; i++) {
    await page.locator("#list button").nth(i).tap();
    await expect(page.locator("#details")).not.toContainText("Tracing…");
    await mustBeTame();
    await page.getByRole("button", { name: "Close" }).tap();
  }
  await expect(page).toHaveTitle("camp · Castor");
});
