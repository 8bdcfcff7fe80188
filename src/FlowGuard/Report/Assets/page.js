'use strict';
const all = selector => [...document.querySelectorAll(selector)];

// An incident is also found by the first characters of its id.
const find = id => document.getElementById(id)
  ?? (id.startsWith('incident-') ? all('.incident').find(card => card.id.startsWith(id)) : null);

// A link to an incident or a host opens it, and the fold that holds it.
function reveal(id) {
  const card = find(id);
  if (!card?.matches('details')) return;
  for (let fold = card; fold; fold = fold.parentElement.closest('details')) fold.open = true;
  card.scrollIntoView();
  card.firstElementChild.focus({ preventScroll: true });
}

// The clipboard is closed to pages served over plain HTTP, where the older command still works.
async function copy(button) {
  const code = button.previousElementSibling;
  getSelection().selectAllChildren(code);
  const copied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false) || document.execCommand('copy');
  if (copied) getSelection().removeAllRanges();
  button.textContent = copied ? 'Copied' : 'Selected';
  setTimeout(() => { button.textContent = 'Copy'; }, 1500);
}

// Each column's place across the charts, and its time.
const columns = () => document.getElementById('traffic').dataset.columns.split(' ').map(column => column.split(',').map(Number));
let pointed = -1;

// Shows one column's values on every chart, or with -1 the summaries again.
function point(index) {
  if (index === pointed) return;
  pointed = index;
  const [place, seconds] = columns()[index] ?? [0, 0];
  const time = new Date(seconds * 1000).toISOString().slice(0, 19).replace('T', ' ');
  document.body.classList.toggle('pointing', index >= 0);
  for (const chart of all('.chart')) {
    const output = chart.parentElement.querySelector('output');
    output.ariaLive = chart === document.activeElement ? 'polite' : 'off';
    output.dataset.summary ??= output.textContent;
    output.textContent = index < 0 ? output.dataset.summary : `${time} · ${chart.dataset.readouts.split('|')[index] || 'no reading'}`;
    for (const end of ['x1', 'x2']) chart.querySelector('.cursor').setAttribute(end, `${place}%`);
  }
}

function follow(event) {
  const chart = event.target.closest?.('figure')?.querySelector('.chart');
  if (!chart) return point(-1);
  const box = chart.getBoundingClientRect();
  const distances = columns().map(([place]) => Math.abs(place - 100 * (event.clientX - box.left) / box.width));
  point(distances.indexOf(Math.min(...distances)));
}

function step(event) {
  if (!event.target.matches?.('.chart') || event.altKey || event.ctrlKey || event.metaKey) return;
  const last = columns().length - 1, stride = event.shiftKey ? 10 : 1;
  const next = { ArrowLeft: pointed - stride, ArrowRight: pointed + stride, Home: 0, End: last }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  point(Math.max(0, Math.min(last, next)));
}

addEventListener('click', event => {
  const link = event.target.closest('main a[href^="#"]');
  if (link) reveal(link.getAttribute('href').slice(1));
  if (event.target.matches('.filter button')) copy(event.target);
});
addEventListener('hashchange', () => reveal(location.hash.slice(1)));
addEventListener('pointermove', follow);
addEventListener('pointerdown', follow);
addEventListener('keydown', step);
addEventListener('beforeprint', () => all('details').forEach(fold => { fold.open = true; }));
reveal(location.hash.slice(1));
