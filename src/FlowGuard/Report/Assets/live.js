// The live page's part. It follows page.js in one script.
const here = () => location.origin + location.pathname;
const cards = '.incident, .lead, .host';
let latest = 0, timer;

// A card gains parts as its incident grows, so those without an id are told apart by their headings.
const kindOf = node => node.nodeName + (node.firstElementChild?.matches('h3') ? node.firstElementChild.textContent : '');

// Makes a node like a fresh one in place, so that focus, a selection, typed text and what is open all stay.
function update(node, fresh, byId) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== fresh.data) node.data = fresh.data;
    return;
  }
  if (node.matches('.refusal')) return;
  for (const { name } of [...node.attributes]) if (name !== 'open' && !fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (name !== 'open' && node.getAttribute(name) !== value) node.setAttribute(name, value);
  const nameless = [...node.childNodes].filter(child => !child.id);
  const children = [...fresh.childNodes].map(wanted => {
    const place = wanted.id ? -1 : nameless.findIndex(child => kindOf(child) === kindOf(wanted));
    const child = (place < 0 ? byId.get(wanted.id) : nameless.splice(place, 1)[0]) ?? document.importNode(wanted);
    byId.delete(wanted.id);
    update(child, wanted, byId);
    return child;
  });
  const kept = new Set(children);
  for (const child of [...node.childNodes]) if (!kept.has(child)) child.remove();
  children.forEach((child, place) => {
    if (node.childNodes[place] !== child) node.insertBefore(child, node.childNodes[place] ?? null);
  });
}

// What the reader is looking at: the focus or an open card where one is in view, and else the first thing that is.
function landmark() {
  const isInView = element => {
    const box = element.getBoundingClientRect();
    return element.checkVisibility() && box.bottom > 0 && box.top < innerHeight;
  };
  const focused = document.activeElement.closest('main *');
  return [focused, ...all(`:is(${cards})[open]`), ...all(scrollY > 0 ? `${cards}, main h2, figure, #quality tr` : 'none')]
    .find(element => element && isInView(element));
}

function show(fresh) {
  const focused = document.activeElement, index = pointed, mark = landmark(), top = mark?.getBoundingClientRect().top;
  const reading = all(`:is(${cards})[open]`).filter(card => card.checkVisibility());

  // A card that has left its list stays until it is closed.
  for (const card of reading.filter(card => !fresh.getElementById(card.id))) {
    const section = fresh.getElementById(card.closest('section').id);
    (section?.querySelector('.list') ?? section)?.append(card.cloneNode(true));
  }
  const byId = new Map(all('main [id]').map(element => [element.id, element]));
  for (const part of ['#status', 'main']) update(document.querySelector(part), fresh.querySelector(part), byId);
  document.title = fresh.title;
  for (const element of [...reading, focused]) element.closest('.more:not(:has(> summary:focus))')?.toggleAttribute('open', true);
  if (document.activeElement !== focused) focused.focus({ preventScroll: true });
  if (mark?.isConnected) scrollBy(0, mark.getBoundingClientRect().top - top);
  pointed = -1;
  point(index);
}

function showStale() {
  document.getElementById('stale').hidden = false;
  document.title = document.title.replace(/^(Stale · )?/, 'Stale · ');
}

// A hidden tab goes on, more slowly, since its title tells the health.
async function refresh() {
  const number = ++latest;
  clearTimeout(timer);
  const fresh = await fetch(here() + location.search, { signal: AbortSignal.timeout(30000) }).then(response => response.text())
    .then(text => new DOMParser().parseFromString(text, 'text/html'), () => null);
  if (number !== latest) return;
  timer = setTimeout(refresh, document.hidden ? 60000 : 10000);
  if (fresh?.querySelector('main') && fresh.querySelector('#status')) show(fresh);
  else showStale();
}

async function decide(button) {
  const section = button.closest('.decide'), note = section.querySelector('input'), refusal = section.querySelector('.refusal');
  if (button.ariaDisabled === 'true') return;
  refusal.textContent = await fetch(new URL(`incidents/${section.dataset.incident}/verdict`, here()), {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ verdict: button.value, note: note.value }),
  }).then(response => response.ok ? '' : response.text(), () => 'The service does not answer, so the verdict may not be stored.');
  if (button.value === 'none' && !refusal.textContent) note.value = '';
  await refresh();
}

// An incident that is not on the page may be older, or another partition's, so the service is asked for it.
function fetchLinked() {
  const id = location.hash.match(/^#incident-([\w-]+)$/)?.[1], query = new URLSearchParams(location.search);
  if (!id || find(`incident-${id}`) || query.get('incident') === id) return;
  if (/-\d+$/.test(id)) query.delete('partition');
  query.set('incident', id);
  location.replace(`?${query}${location.hash}`);
}

addEventListener('click', event => event.target.matches('.decide button') && decide(event.target));
addEventListener('hashchange', fetchLinked);
addEventListener('visibilitychange', () => document.hidden || refresh());
fetchLinked();
timer = setTimeout(refresh, 10000);
