// Keeps the reader's place when the page is drawn anew.

const FOCUSABLE = "button, select, input, summary, a";

/** @type {Map<string, boolean>} whether each section is open, by its id */
const opened = new Map();

/**
 * What a control is known by from one drawing to the next.
 * @param {Element} node
 */
const nameOf = (node) =>
  `${node.closest("[id]")?.id} ${node.getAttribute("aria-label") ?? node.textContent}`;

/** Call this before a drawing, and what it returns afterwards. */
export function keepPlace() {
  const { scrollX, scrollY } = window;
  const active = document.activeElement;
  const focused = active?.matches(FOCUSABLE) && nameOf(active);
  const typed = active instanceof HTMLInputElement && active.value !== active.defaultValue;
  const frames = () => [...document.querySelectorAll(".scroll")];
  const shifts = new Map(frames().map((one) => [one.closest("[id]")?.id, one.scrollLeft]));
  for (const one of document.querySelectorAll("details")) opened.set(one.id, one.open);

  return () => {
    for (const one of document.querySelectorAll("details"))
      one.open = opened.get(one.id) ?? one.open;
    for (const one of frames()) {
      const shift = shifts.get(one.closest("[id]")?.id);
      if (shift) one.scrollLeft = shift;
    }
    const controls = focused ? [...document.querySelectorAll(FOCUSABLE)] : [];
    const again = controls.find((one) => nameOf(one) === focused);
    if (again instanceof HTMLElement) again.focus({ preventScroll: true });
    if (typed && again instanceof HTMLInputElement) again.value = active.value;
    window.scrollTo(scrollX, scrollY);
  };
}

/** Drawing anew would close it. */
export const isMenuOpen = () =>
  CSS.supports("selector(:open)") && document.querySelector("select:open") != null;
