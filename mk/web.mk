# The web page. What `make web` builds is committed, so only changing or testing the page takes Node.js.

WEB_MODULES := web/node_modules/.package-lock.json
WEB_FAKE    := .cache/web/fake

TIMED_TESTS += test-web
.PHONY: web lint-web test-web test-chromium screenshots $(WEB_FAKE)

$(WEB_MODULES): web/package-lock.json
	@$(NEED) nodejs:node npm:npm
	cd web && npm ci

$(WEB_FAKE):
	$(GO) build -o $@ ./web/test/fake

web: $(WEB_MODULES) ## Build the page from web/src into internal/operator/web/page
	cd web && node build.js

lint-web: $(WEB_MODULES) ## Check the page's types, lint it and its tests, and see that what is committed is built from it
	cd web && node build.js --check && npx tsc && npx eslint --max-warnings 0

# The tests spend most of their time waiting, and the linter fills those gaps.
test-web: $(WEB_MODULES) ## Lint the page, and test it in Chromium on made-up meshes and real daemons; RUN=pattern picks tests
	@$(MAKE) --no-print-directory --jobs=2 --output-sync lint-web test-chromium

test-chromium: build $(WEB_MODULES) $(WEB_FAKE)
	@$(NEED) $(LAB_PACKAGES) chromium:chromium
	cd web && npx playwright test --project tests --grep '$(or $(RUN),.)'

screenshots: web $(WEB_FAKE) ## Remake the pictures in docs/images, and one of each view in .cache/web/screenshots
	@$(NEED) chromium:chromium pngquant:pngquant fonts-roboto-unhinted
	cd web && npx playwright test --project screenshots --grep '$(or $(RUN),.)'
	pngquant --force --strip --speed 1 --nofs --output docs/images/web.png 256 .cache/web/screenshots/readme.png
