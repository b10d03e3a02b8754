// Every element is made here, and text goes in only as text.

type Attributes = Record<string, string | number>;
export type Child = Element | string | false | undefined;

export function element<K extends keyof HTMLElementTagNameMap>(tag: K, attributes: Attributes, ...children: Child[]): HTMLElementTagNameMap[K] {
  return fill(document.createElement(tag), attributes, children);
}

export function shape<K extends keyof SVGElementTagNameMap>(tag: K, attributes: Attributes, ...children: Child[]): SVGElementTagNameMap[K] {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill<E extends Element>(made: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...present(children));
  return made;
}

function present(children: Child[]): (Element | string)[] {
  return children.filter((child) => child !== false && child !== undefined);
}

/** Returns an element of index.html. */
export function part<E extends Element>(id: string, kind: new () => E): E {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`index.html lacks #${id}`);
  return found;
}

/** Gives a container new children. What has not changed stays, and so keeps the focus, a selection of text or a finger on it. */
export function update(container: Element, ...children: Child[]): void {
  const wanted = container.cloneNode(false) as Element;
  wanted.append(...present(children));
  align(container, wanted);
}

function align(shown: ParentNode, wanted: ParentNode): void {
  const [olds, news] = [[...shown.childNodes], [...wanted.childNodes]];
  for (const surplus of olds.slice(news.length)) surplus.remove();
  for (const [i, next] of news.entries()) {
    const old = olds[i];
    if (old instanceof HTMLDetailsElement && next instanceof HTMLDetailsElement) next.open = old.open;
    if (!old) shown.append(next);
    else if (old instanceof Element && next instanceof Element && old.cloneNode(false).isEqualNode(next.cloneNode(false))) align(old, next);
    else if (!old.isEqualNode(next)) replace(old, next);
  }
}

function replace(old: ChildNode, next: ChildNode): void {
  const focused = old.contains(document.activeElement);
  old.replaceWith(next);
  if (focused && next instanceof HTMLElement) next.focus({ preventScroll: true });
}
