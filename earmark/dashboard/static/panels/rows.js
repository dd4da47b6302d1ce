// A list of any length, of which only the rows near the view are in the document. It is one stop
// for Tab, and the arrows move within it.

import { mirror } from "../dom.js";
import { clamp } from "../words.js";

const MAX_ROWS = 100;
const SPARE_ROWS = 20;

export class Rows {
  #items = [];
  #first = 0; // the index of the first item that has a row
  #top = 0; // and of the first in view
  #current = -1;
  #marks = null;

  constructor(list, { create, draw, choose }) {
    Object.assign(this, { list, create, draw });
    list.onscroll = () => this.#followScroll();
    list.onclick = (event) => {
      const row = event.target.closest(".row");
      if (row) choose(row.item, event);
    };
    list.onkeydown = (event) => {
      const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (!step || event.shiftKey) return;
      event.preventDefault();
      this.#rowOf(this.#indexOf(event.target) + step)?.focus();
    };
  }

  show(items) {
    this.#items = items;
    this.#render();
  }

  /** Mark one item as current, and scroll the list, but not the page, to `target`. */
  highlight(current, target = current) {
    const { list } = this;
    const isBeingRead = list.matches(":hover") && current === this.#current;
    this.#current = current;
    if (target >= 0 && !isBeingRead) {
      const [top, bottom] = [target, target + 1].map((index) => index * this.#rowHeight);
      list.scrollTop = clamp(list.scrollTop, bottom - list.clientHeight, top);
    }
    this.#followScroll();
  }

  focus(index) {
    this.highlight(this.#current, index);
    this.#rowOf(index)?.focus();
  }

  /** Give a class to the rows whose items pass a test, and take it from the rest. */
  mark(name, test) {
    this.#marks = { name, test };
    this.#render();
  }

  get #rowHeight() {
    return parseFloat(getComputedStyle(this.list).getPropertyValue("--row"));
  }

  #rowOf(index) {
    return this.list.children[index - this.#first];
  }

  #indexOf(row) {
    return this.#first + [...this.list.children].indexOf(row);
  }

  #followScroll() {
    this.#top = Math.ceil(this.list.scrollTop / this.#rowHeight);
    this.#render();
  }

  #render() {
    const { list } = this;
    const hidden = Math.max(0, this.#items.length - MAX_ROWS);
    const first = clamp(SPARE_ROWS * (Math.floor(this.#top / SPARE_ROWS) - 1), 0, hidden);
    const focused = document.activeElement.parentElement === list && document.activeElement;
    const focusedIndex = focused ? this.#indexOf(focused) : -1;
    this.#first = first;
    list.style.setProperty("--above", first);
    list.style.setProperty("--below", hidden - first);
    const shown = this.#items.slice(first, first + MAX_ROWS);
    mirror(list, shown, this.create, (row, item, at) => this.draw(row, item, first + at));
    const { name, test } = this.#marks ?? {};
    if (test) for (const row of list.children) row.classList.toggle(name, test(row.item));
    // Rows are reused for other items, and the focus belongs to the item.
    this.#rowOf(focusedIndex)?.focus({ preventScroll: true });
    const current = this.#rowOf(this.#current);
    const stop = current ?? this.#rowOf(this.#top) ?? list.firstChild;
    for (const old of list.querySelectorAll('[tabindex="0"], [aria-current]')) {
      Object.assign(old, { ariaCurrent: null, tabIndex: -1 });
    }
    if (current) current.ariaCurrent = true;
    if (stop) stop.tabIndex = 0;
  }
}
