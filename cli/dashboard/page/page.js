// Polls the dashboard's API and shows the answers. The view's state is kept in the URL's fragment.

import {html, show, svg, table} from './dom.js';
import {drawMachine} from './machine.js';

const POLL_MS = 1000;

const byId = (id) => document.getElementById(id);
const view = () => new URLSearchParams(location.hash.slice(1));
const count = (number) => number === undefined ? '–' : Math.round(number).toLocaleString('en');
const badge = (text, style = text) => html('span', {class: `badge ${style}`}, text.replaceAll('_', ' '));
const place = ({file, line}) => line ? `${file}:${line}` : '';
const sessionLink = (id, text = id.slice(0, 12)) => html('a', {href: linkTo({session: id})}, text);

function linkTo(changes) {
  const parameters = view();
  for (const [name, value] of Object.entries(changes)) {
    if (value) parameters.set(name, value);
    else parameters.delete(name);
  }
  return `#${parameters}`;
}

function duration(ms) {
  if (ms === undefined) return '–';
  if (ms < 1000) return `${ms} ms`;
  if (ms < 120e3) return `${Math.floor(ms / 1000)} s`;
  return ms < 7200e3 ? `${Math.floor(ms / 60e3)} min` : `${Math.floor(ms / 3600e3)} h`;
}

function sparkline(values) {
  if (values.length < 2) return null;
  const most = Math.max(...values, 1);
  const points = values.map((value, at) => `L${at} ${1 - value / most}`).join('');
  return svg('svg', {class: 'spark', viewBox: `0 0 ${values.length - 1} 1`, preserveAspectRatio: 'none'},
    svg('path', {d: `M0 1${points}V1z`}));
}

function showTiles({nodes, totals, rates, message_rates: history}) {
  const tile = (name, value, style = '', extra = null) =>
    html('div', {class: `tile ${value ? style : ''}`}, extra,
      html('span', {class: 'quiet'}, name), html('strong', {}, count(value)));
  show('tiles',
    tile('Nodes', nodes.length),
    tile('Messages / s', rates.messages_sent_total, '', sparkline(history)),
    tile('Completed / s', rates.sessions_completed_total),
    tile('Live sessions', totals.sessions),
    tile('Stalled', totals.stalled, 'warn'),
    tile('Deadlocks', totals.deadlocks, 'bad'),
    tile('Violations', nodes.reduce((sum, node) => sum + node.counters.violations_total, 0), 'bad'));
}

function showAlerts({warnings, deadlocks}) {
  show('alerts',
    warnings.map((text) => html('p', {class: 'alert'}, text)),
    deadlocks.slice(0, 3).map(({size, waits}) => html('div', {class: 'alert bad'},
      html('strong', {}, `Deadlock of ${size} sessions`),
      waits.slice(0, 4).map((wait) => html('p', {}, sessionLink(wait.session, wait.text))))));
}

function showOverview({survey}) {
  showTiles(survey);
  showAlerts(survey);
  show('nodes', table(survey.nodes.sort((a, b) => a.name.localeCompare(b.name)), [
    ['Node', (node) => node.name],
    ['Actor types', (node) => node.types.map((type) => `${type.name} (${count(type.actors)})`).join(', '), 'prose'],
    ['Threads', (node) => node.threads, 'number'],
    ['Sent / s', (node) => count(survey.rates[`messages_sent_total/${node.id}`]), 'number'],
  ], 'No node has answered.'));
  const unlisted = survey.exchange_count - survey.exchanges.length;
  show('exchanges', table(survey.exchanges, [
    ['Exchange', (exchange) => exchange.name, 'mono'],
    ['Kind', (exchange) => exchange.kind],
    ['Bindings', (exchange) => count(exchange.bindings), 'number'],
    ['Published', (exchange) => count(exchange.published), 'number'],
    ['Per second', (exchange) => count(survey.rates[`published/${exchange.name}`]), 'number'],
  ], 'No exchange is visible.'), unlisted > 0 && html('p', {class: 'empty'}, `and ${count(unlisted)} more`));
  show('violations', table(survey.violations, [
    ['Age', (each) => duration(each.age_ms), 'number'],
    ['Kind', (each) => badge(each.kind, 'violation')],
    ['Line', place, 'mono'],
    ['What happened', (each) => [
      html('p', {}, `${each.what}; allowed at ${each.seen_by}: ${each.allowed.join(', ') || 'nothing more'}`),
      each.recent.length > 0 && html('p', {class: 'quiet'}, `after ${each.recent.join(', ')}`)], 'prose'],
    ['At fault', (each) => `${each.actor} on ${each.node}`],
    ['Session', (each) => `${each.protocol} ${each.session.slice(0, 12)}`],
  ], 'None.'));
}

function titleOf({protocol, label}) {
  return label ? `${protocol} “${label}”` : protocol;
}

function showSessions({sessions, total, page, pages}, selected) {
  show('sessions', table(sessions, [
    ['Session', (session) => sessionLink(session.id), 'mono'],
    ['Protocol', titleOf],
    ['State', (session) => badge(session.state)],
    ['Next move', ({turn, messages}) => turn && [turn, messages.join(' or ')].filter(Boolean).join(': '), 'prose'],
    ['Idle', (session) => duration(session.idle_ms), 'number'],
  ], 'No session fits.', ({id}) => ({class: id === selected ? 'selected' : ''})));
  show('position', `${count(total)} session${total === 1 ? '' : 's'}, page ${count(page + 1)} of ${count(pages)}`);
  for (const [id, target] of [['previous', page - 1], ['next', page + 1]]) {
    byId(id).disabled = target < 0 || target >= pages;
    byId(id).onclick = () => { location.hash = linkTo({page: target}); };
  }
}

function showDetail({session, machines, role_count: roleCount}, selected) {
  if (!session) {
    const text = selected ? `Session ${selected.slice(0, 12)} has ended.` : 'No session is selected.';
    return show('detail', html('p', {class: 'empty'}, text));
  }
  const order = (machine) => session.roles.findIndex(({role}) => role === machine.role);
  const figure = (machine) => html('figure', {'data-role': machine.role}, html('h3', {}, machine.role),
    machine.graph ? drawMachine(machine) : html('p', {class: 'quiet'},
      `${count(machine.transitions)} transitions are too many to draw; see troupe fsm.`));
  const isStuck = session.state === 'stalled' || session.state === 'deadlocked';
  show('detail',
    html('div', {class: 'bar'},
      html('h2', {}, `${titleOf(session)} `, html('code', {class: 'quiet'}, session.id)), badge(session.state)),
    isStuck && session.owes.slice(0, 3).map((debt) => html('p', {class: 'alert'}, debt.text)),
    html('div', {class: 'scroll short'}, table(session.roles, [
      ['Role', (role) => role.role],
      ['Actor', (role) => role.actor, 'mono'],
      ['Node', (role) => role.node],
      ['Line', place, 'mono'],
      ['State', (role) => badge(role.state)],
      ['Waits for', (role) => role.waits_for.join(', ')],
      ['Idle', (role) => duration(role.idle_ms), 'number'],
    ], ''), roleCount > session.roles.length && html('p', {class: 'empty'}, `of ${count(roleCount)} roles`)),
    html('div', {class: 'machines'}, machines.sort((a, b) => order(a) - order(b)).slice(0, 12).map(figure)));
}

async function get(path) {
  const response = await fetch(`api/${path}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

let newestRound = 0;
let timer;

// A round that a newer one has overtaken shows nothing.
async function refresh() {
  clearTimeout(timer);
  const round = ++newestRound;
  try {
    const [overview, list] = await Promise.all([get('overview'), get(`sessions?${view()}`)]);
    if (round !== newestRound) return;
    const selected = view().get('session') ?? list.sessions[0]?.id;
    showOverview(overview);
    showSessions(list, selected);
    show('status', `${overview.survey.arrangement || 'bus'} · surveyed ${duration(overview.age_ms)} ago`);
    byId('status').className = '';
    const detail = selected ? await get(`session?id=${encodeURIComponent(selected)}`) : {};
    if (round === newestRound) showDetail(detail, selected);
  } catch (error) {
    show('status', `troupe dashboard does not answer: ${error.message}`);
    byId('status').className = 'lost';
  }
  if (round === newestRound && !document.hidden) timer = setTimeout(refresh, POLL_MS);
}

function followView() {
  for (const id of ['filter', 'state']) byId(id).value = view().get(id) ?? '';
  refresh();
}

for (const id of ['filter', 'state']) {
  byId(id).oninput = () => location.replace(linkTo({[id]: byId(id).value, page: 0}));
}
byId('sessions').onclick = ({target}) => {
  if (!target.closest('a')) target.closest('tr')?.querySelector('a')?.click();
};
addEventListener('hashchange', followView);
document.addEventListener('visibilitychange', refresh);
followView();
