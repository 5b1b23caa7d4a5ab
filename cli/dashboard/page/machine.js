// Draws a role's machine from the top down. States take the even rows and labels the odd ones, and
// an arrow keeps a place in every row that it crosses, so nothing overlaps.

import {svg} from './dom.js';

const RADIUS = 10;
const ROW_HEIGHT = 25;
const GAP = 12;
const CHARACTER_WIDTH = 6.4;
const LONGEST_LABEL = 30;

/** Each state's rank: the longest way to it that closes no loop. */
function rankStates({initial, edges}) {
  const seen = new Set();
  const order = [];
  const targetsOf = (state) => edges.filter(([from]) => from === state).map(([, , to]) => to);
  const visit = (state) => {
    if (seen.has(state)) return;
    seen.add(state);
    targetsOf(state).forEach(visit);
    order.unshift(state);
  };
  visit(initial);
  const ranks = new Map(order.map((state) => [state, 0]));
  order.forEach((state, place) => {
    for (const target of targetsOf(state).filter((to) => order.indexOf(to) > place)) {
      ranks.set(target, Math.max(ranks.get(target), ranks.get(state) + 1));
    }
  });
  return ranks;
}

function layOut(graph) {
  const rows = [];
  const addSpot = (row, width, above = []) => {
    const spot = {x: 0, y: RADIUS + 6 + row * ROW_HEIGHT, row, width, above};
    (rows[row] ??= []).push(spot);
    return spot;
  };
  const states = new Map();
  for (const [state, rank] of rankStates(graph)) states.set(state, addSpot(2 * rank, 2 * RADIUS));

  // Arrows that lead back come first, which puts them outside the first branch, where loops mostly are.
  const leadsBack = ([from, , to]) => states.get(to).row < states.get(from).row;
  const edges = graph.edges.filter(([from]) => states.has(from)).sort((a, b) => leadsBack(b) - leadsBack(a));
  const arrows = edges.map((edge) => {
    const [from, text, to] = edge;
    const caption = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
    const [top, bottom] = [states.get(from), states.get(to)].sort((a, b) => a.row - b.row);
    const labelRow = states.get(from).row + (leadsBack(edge) ? -1 : 1);
    const spots = [top];
    for (let row = top.row + 1; row < bottom.row || row === labelRow; row++) {
      spots.push(addSpot(row, row === labelRow ? caption.length * CHARACTER_WIDTH + 4 : 6, [spots.at(-1)]));
    }
    const label = spots[labelRow - top.row];
    if (top !== bottom) bottom.above.push(spots.at(-1));
    spots.push(bottom);
    return {from, text, caption, label, spots: top === states.get(from) ? spots : spots.reverse()};
  });

  for (const row of rows.filter(Boolean)) {
    const pull = ({above}) => above.reduce((sum, spot) => sum + spot.x, 0) / (above.length || 1);
    row.sort((a, b) => pull(a) - pull(b));
    let free = -Infinity;
    for (const spot of row) {
      spot.x = Math.max(pull(spot), free + spot.width / 2);
      free = spot.x + spot.width / 2 + GAP;
    }
    const shift = row.reduce((sum, spot) => sum + pull(spot) - spot.x, 0) / row.length;
    for (const spot of row) spot.x += shift;
  }
  let width = 0;
  const spots = rows.flat();
  const left = Math.min(...spots.map((spot) => spot.x - spot.width / 2)) - 6;
  for (const spot of spots) {
    spot.x -= left;
    width = Math.max(width, spot.x + spot.width / 2 + 6);
  }
  return {states, arrows, width, height: spots.at(-1).y + RADIUS + 6};
}

/** The point on a state's rim that faces another point. */
function rim(state, {x, y}) {
  const scale = (RADIUS + 1) / Math.hypot(x - state.x, y - state.y);
  return {x: state.x + (x - state.x) * scale, y: state.y + (y - state.y) * scale};
}

function drawArrow({from, text, caption, label, spots}, current) {
  const between = spots[0] === spots.at(-1)
    ? [-12, 12].map((offset) => ({x: label.x + offset, y: label.y}))
    : spots.slice(1, -1);
  const end = rim(spots.at(-1), between.at(-1));
  const points = [rim(spots[0], between[0]), ...between, end];
  const angle = Math.atan2(end.y - between.at(-1).y, end.x - between.at(-1).x) * 180 / Math.PI;
  const style = text === 'fork' || text === 'join' ? 'silent' : current.includes(from) ? 'open' : '';
  return svg('g', {class: style},
    svg('title', {}, text),
    svg('path', {class: 'line', d: `M${points.map(({x, y}) => `${x} ${y}`).join('L')}`}),
    svg('rect', {x: label.x - label.width / 2, y: label.y - 6, width: label.width, height: 12}),
    svg('path', {class: 'tip', d: 'M0 0L-6 3V-3z', transform: `translate(${end.x} ${end.y}) rotate(${angle})`}),
    svg('text', {x: label.x, y: label.y}, caption));
}

export function drawMachine({role, graph, current}) {
  const marked = current.length > 0 ? current : [graph.terminal];
  const {states, arrows, width, height} = layOut(graph);
  const drawState = ([state, {x, y}]) =>
    svg('g', {'class': marked.includes(state) ? 'current' : '', 'data-state': state},
      svg('circle', {cx: x, cy: y, r: RADIUS}),
      state === graph.terminal && svg('circle', {cx: x, cy: y, r: RADIUS - 2.5}),
      svg('text', {x, y}, state));
  return svg('svg', {'class': 'machine', width, height, 'role': 'img', 'aria-label': `${role} in state ${marked}`},
    arrows.map((arrow) => drawArrow(arrow, marked)), [...states].map(drawState));
}
